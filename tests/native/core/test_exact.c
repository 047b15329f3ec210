/* The exact coder through core/vq.h alone. Every buffer is allocated at its exact size, for the sanitisers. */
#include <string.h>

#include "check.h"

enum { CONSTANT, BASE, RAW, MATCHING, SMOOTH, LEVELS, TILES, REFERENCE, LINEAR, MODES };
typedef enum { RAMP, TEXT, SPARSE, NOISE, FLAT, KINDS } Kind;

static const VqGeometry TILED = {8200, 2, 1, 255};

/* ---- Pictures ---- */

typedef struct {
    VqGeometry geometry;
    void *samples;
} Picture;

static size_t count_of(VqGeometry geometry) { return (size_t)(geometry.width * geometry.height * geometry.channels); }
static size_t bytes_of(VqGeometry geometry) { return count_of(geometry) * (geometry.peak > 255 ? 2 : 1); }
static Picture blank(VqGeometry geometry) { return (Picture){geometry, malloc(bytes_of(geometry))}; }
static VqRegion whole(VqGeometry geometry) { return (VqRegion){0, 0, geometry.width, geometry.height}; }

static int32_t get(Picture picture, size_t at) {
    return picture.geometry.peak > 255 ? ((uint16_t *)picture.samples)[at] : ((uint8_t *)picture.samples)[at];
}

static void set(Picture picture, size_t at, int32_t sample) {
    if (picture.geometry.peak > 255) ((uint16_t *)picture.samples)[at] = (uint16_t)sample;
    else ((uint8_t *)picture.samples)[at] = (uint8_t)sample;
}

static Picture draw(Kind kind, VqGeometry geometry) {
    Picture picture = blank(geometry);
    int32_t peak = geometry.peak;
    for (size_t at = 0; at < count_of(geometry); at++) {
        int32_t c = (int32_t)at % geometry.channels, pixel = (int32_t)at / geometry.channels;
        int32_t x = pixel % geometry.width, y = pixel / geometry.width, ramp = 2 * x + 3 * y + 9 * c + random_below(4);
        int32_t samples[KINDS] = {[RAMP] = ramp,
                                  [TEXT] = (x * x + y * 5) % 7 < 2 && x % 40 < 20 ? c * 50 : peak,
                                  [SPARSE] = ramp % 30 * (peak / 30),
                                  [NOISE] = random_below(peak + 1),
                                  [FLAT] = c + 1};
        set(picture, at, samples[kind] % (peak + 1));
    }
    return picture;
}

static Picture coarsened(Picture picture) {
    Picture base = blank(picture.geometry);
    for (size_t at = 0; at < count_of(picture.geometry); at++) set(base, at, get(picture, at) & ~3);
    return base;
}

static Picture cropped(Picture picture, VqRegion region) {
    VqGeometry geometry = picture.geometry;
    Picture part = blank((VqGeometry){region.width, region.height, geometry.channels, geometry.peak});
    size_t row = (size_t)(region.width * geometry.channels);
    for (size_t at = 0; at < count_of(part.geometry); at++)
        set(part, at, get(picture, ((region.y + at / row) * geometry.width + region.x) * geometry.channels + at % row));
    return part;
}

static int32_t largest_error(Picture a, Picture b) {
    int32_t largest = 0;
    for (size_t at = 0; at < count_of(a.geometry); at++)
        if (abs(get(a, at) - get(b, at)) > largest) largest = abs(get(a, at) - get(b, at));
    return largest;
}

/* ---- Calls ---- */

static VqBuffer encode(Picture picture, VqExactEncoding options) {
    VqBuffer stream = {0};
    CHECK(vq_exact_encode(picture.samples, picture.geometry, &options, &stream, NULL).code == VQ_OK);
    return stream;
}

/* Decodes a region from a copy of the stream, with only the part that it needs of `base`, which may be a reference. */
static VqStatus decode(VqBuffer stream, VqGeometry geometry, Picture base, VqRegion region, Picture *result) {
    uint8_t *copy = stream.size ? memcpy(malloc(stream.size), stream.data, stream.size) : NULL;
    bool refers = vq_exact_needs_reference((VqBytes){copy, stream.size});
    Picture cover = base.samples ? cropped(base, (refers ? vq_exact_tiles : vq_exact_cover)(geometry, region)) : base;
    *result = blank((VqGeometry){region.width, region.height, geometry.channels, geometry.peak});
    VqExactDecoding options = {.region = &region};
    *(refers ? &options.reference : &options.base) = cover.samples;
    VqStatus status = vq_exact_decode((VqBytes){copy, stream.size}, geometry, &options, result->samples, NULL);
    free(cover.samples);
    free(copy);
    return status;
}

static bool same_bytes(VqBuffer a, VqBuffer b) { return a.size == b.size && !memcmp(a.data, b.data, a.size); }

/* ---- Tests ---- */

static void check_a_region(VqBuffer stream, Picture decoded, Picture base) {
    VqGeometry geometry = decoded.geometry;
    VqRegion region = random_region(geometry.width, geometry.height);
    Picture part, expected = cropped(decoded, region);
    CHECK(decode(stream, geometry, base, region, &part).code == VQ_OK);
    CHECK(largest_error(part, expected) == 0);
    free(part.samples);
    free(expected.samples);
}

/* The two CPUs write the same stream. Returns its mode. */
static int check_round_trip(Picture picture, Picture base, VqExactEncoding options) {
    vq_use_avx2(false);
    VqBuffer portable = encode(picture, options);
    vq_use_avx2(true);
    VqBuffer stream = encode(picture, options);
    CHECK(same_bytes(stream, portable));
    if (options.reference && stream.data[0] != REFERENCE) base.samples = NULL;
    Picture decoded;
    CHECK(decode(stream, picture.geometry, base, whole(picture.geometry), &decoded).code == VQ_OK);
    CHECK(largest_error(picture, decoded) <= options.max_error);
    vq_use_avx2(false);
    check_a_region(stream, decoded, base);
    int mode = stream.data[0];
    free(decoded.samples);
    vq_buffer_free(&stream);
    vq_buffer_free(&portable);
    return mode;
}

static void test_round_trips_and_regions(void) {
    static const int32_t PEAKS[] = {0, 1, 100, 255, 256, 65535}, BOUNDS[] = {0, 0, 0, 1, 3, 40000};
    bool seen[MODES] = {0};
    for (int trial = 0; trial < 180; trial++) {
        int32_t width = 1 + random_below(trial % 3 ? 40 : 7);
        VqGeometry geometry = {width, 1 + trial % 13, 1 + trial / 7 % 4, PEAKS[trial / 5 % 6]};
        Picture picture = draw((Kind)(trial % KINDS), trial < 3 ? TILED : geometry);
        Picture base = trial % 2 ? (Picture){0} : coarsened(picture);
        VqExactModel model = {(VqExactMethod)(trial % 7 % 3), (uint8_t)random_below(256)};
        VqExactEncoding options = {.max_error = BOUNDS[random_below(6)], .effort = trial / 4 % 4};
        *(trial % 4 ? &options.reference : &options.base) = base.samples;
        if (!random_below(2)) options.model = &model;
        seen[check_round_trip(picture, base, options)] = true;
        free(picture.samples);
        free(base.samples);
    }
    for (int mode = 0; mode < MODES; mode++) CHECK(seen[mode]);
}

static void test_a_picture_large_enough_to_be_surveyed_and_probed(void) {
    Picture picture = draw(SPARSE, (VqGeometry){260, 256, 1, 255});
    VqBuffer stream = encode(picture, (VqExactEncoding){.effort = 1});
    CHECK(stream.data[0] == LEVELS);
    check_a_region(stream, picture, (Picture){0});
    vq_buffer_free(&stream);
    free(picture.samples);
}

static void test_a_region_reads_only_its_tiles_and_rows(void) {
    Picture picture = draw(RAMP, TILED), part;
    VqBuffer stream = encode(picture, (VqExactEncoding){0});
    memset(stream.data + stream.size - 200, 0xFF, 200); /* the second row of the second tile */
    for (int y = 0; y < 2; y++) {
        VqRegion region = y ? (VqRegion){0, 0, TILED.width / 2, 2} : (VqRegion){0, 0, TILED.width, 1};
        Picture expected = cropped(picture, region);
        CHECK(decode(stream, TILED, (Picture){0}, region, &part).code == VQ_OK);
        CHECK(largest_error(part, expected) == 0);
        free(part.samples);
        free(expected.samples);
    }
    CHECK(decode(stream, TILED, (Picture){0}, whole(TILED), &part).code == VQ_ERROR_DAMAGED);
    free(part.samples);
    vq_buffer_free(&stream);
    free(picture.samples);
}

/* Damage gives an error or some picture, and the same on both CPUs. Returns whether it gave a picture. */
static bool check_damaged(VqBuffer stream, VqGeometry geometry, Picture base, VqRegion region) {
    Picture results[2];
    VqCode codes[2];
    for (int tuned = 0; tuned < 2; tuned++) {
        vq_use_avx2(tuned);
        codes[tuned] = decode(stream, geometry, base, region, &results[tuned]).code;
    }
    CHECK(codes[0] == codes[1]);
    CHECK(codes[0] == VQ_OK || codes[0] == VQ_ERROR_DAMAGED || codes[0] == VQ_ERROR_UNSUPPORTED);
    for (size_t at = 0; !codes[0] && at < count_of(results[0].geometry); at++)
        CHECK(get(results[0], at) <= geometry.peak && get(results[0], at) == get(results[1], at));
    free(results[0].samples);
    free(results[1].samples);
    return !codes[0];
}

static void test_damaged_streams(void) {
    int pictures = 0, errors = 0;
    for (int trial = 0; trial < 2 * KINDS; trial++) {
        VqGeometry geometry = {14, 9, 1 + trial % 4, trial % 2 ? 200 : 60000};
        Picture picture = draw((Kind)(trial % KINDS), geometry), base = coarsened(picture);
        VqBuffer stream = encode(picture, (VqExactEncoding){.base = trial % 3 ? NULL : base.samples});
        for (int change = 0; change < 30; change++) {
            int32_t size = (int32_t)stream.size, at = random_below(change % 2 && size > 8 ? 8 : size);
            int32_t flip = 1 + random_below(255);
            stream.data[at] ^= (uint8_t)flip;
            VqRegion region = {0, 0, geometry.width, geometry.height - random_below(2)};
            ++*(check_damaged(stream, geometry, base, region) ? &pictures : &errors);
            stream.data[at] ^= (uint8_t)flip;
        }
        stream.size /= 4;
        CHECK(!check_damaged(stream, geometry, base, whole(geometry)));
        vq_buffer_free(&stream);
        free(picture.samples);
        free(base.samples);
    }
    CHECK(pictures > 20 && errors > 20);
}

static void test_an_unknown_byte_is_named(void) {
    for (int number = MODES; number < 256; number++) {
        uint8_t byte = (uint8_t)number, sample;
        char name[32];
        snprintf(name, sizeof name, "mode %d", number);
        VqBytes stream = {&byte, 1};
        VqStatus status = vq_exact_decode(stream, (VqGeometry){1, 1, 1, 255}, &(VqExactDecoding){0}, &sample, NULL);
        CHECK(status.code == VQ_ERROR_UNSUPPORTED && !strcmp(status.cause, name));
    }
}

/* Cancels once it has been asked `patience` times. */
typedef struct {
    VqRunner runner;
    int patience;
} Runner;

static bool has_lost_patience(VqRunner *runner) { return ((Runner *)runner)->patience-- <= 0; }

static void test_cancelling_at_every_chance(void) {
    Picture picture = draw(TEXT, TILED), decoded = blank(TILED);
    VqBuffer expected = encode(picture, (VqExactEncoding){0}), stream = {0};
    Runner lent = {{2, run_latest_first, has_lost_patience}, 0};
    for (int encoding = 0; encoding < 2; encoding++) {
        VqCode code = VQ_ERROR_CANCELLED;
        int patience = 0;
        for (; code == VQ_ERROR_CANCELLED; patience++) {
            lent.patience = patience;
            VqBytes bytes = {expected.data, expected.size};
            code = encoding ? vq_exact_encode(picture.samples, TILED, &(VqExactEncoding){0}, &stream, &lent.runner).code
                            : vq_exact_decode(bytes, TILED, &(VqExactDecoding){0}, decoded.samples, &lent.runner).code;
            CHECK(code == VQ_OK || !stream.data);
        }
        CHECK(code == VQ_OK && patience > 2);
    }
    CHECK(same_bytes(stream, expected) && largest_error(picture, decoded) == 0);
    vq_buffer_free(&stream);
    vq_buffer_free(&expected);
    free(picture.samples);
    free(decoded.samples);
}

static void test_wrong_arguments(void) {
    uint8_t samples[4] = {0, 0, 0, 9};
    VqBuffer stream = {0};
    VqGeometry wrong[] = {{0, 2, 1, 255}, {2, -1, 1, 255}, {1, 1, 5, 255}, {1, 1, 1, 65536}, {2, 2, 1, 8}};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        CHECK(vq_exact_encode(samples, wrong[i], &(VqExactEncoding){0}, &stream, NULL).code == VQ_ERROR_ARGUMENT);
    VqExactDecoding outside = {.region = &(VqRegion){1, 1, 2, 1}};
    CHECK(vq_exact_decode((VqBytes){samples, 2}, wrong[4], &outside, samples, NULL).code == VQ_ERROR_ARGUMENT);
}

int main(void) {
    test_round_trips_and_regions();
    vq_use_avx2(true);
    test_a_picture_large_enough_to_be_surveyed_and_probed();
    test_a_region_reads_only_its_tiles_and_rows();
    test_cancelling_at_every_chance();
    test_damaged_streams();
    test_an_unknown_byte_is_named();
    test_wrong_arguments();
    return EXIT_SUCCESS;
}
