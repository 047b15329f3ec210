/* The trellis coder through its header alone, with a codebook of random taps and weights. */
#include <string.h>

#include "check.h"
#include "core/vq.h"

enum {
    CLASSES = 390,
    SYMBOLS = 24,
    PASSES = 12,
    SIZE = 16,
    TAPS = 2 * SIZE - 3 + 32,
    KNOTS = 1025,
    MOST_TABLES = 24
};
enum { WEIGHTS = SIZE * SIZE + (2 * SIZE + 1) * SIZE };

static VqTable tables[MOST_TABLES];
static size_t table_count;

static void add_table(const char *name, VqElement element, const void *data, const int64_t *shape) {
    VqTable *table = &tables[table_count++];
    *table = (VqTable){.name = name, .element = element, .data = data};
    for (; *shape; shape++) table->shape[table->dimensions++] = *shape;
}

#define TABLE(name, element, data, ...) add_table(name, element, data, (const int64_t[]){__VA_ARGS__, 0})

static void add_predictor(int channel) {
    static const char *names[3][4] = {{"sizes.0.0", "taps.0.0", "activity.0.0", "weights.0.0"},
                                      {"sizes.1.0", "taps.1.0", "activity.1.0", "weights.1.0"},
                                      {"sizes.2.0", "taps.2.0", "activity.2.0", "weights.2.0"}};
    static const int16_t sizes[] = {SIZE, SIZE, SIZE, SIZE};
    static int8_t taps[3][PASSES][TAPS][3];
    static uint8_t activity[3][PASSES][SIZE - 3];
    static int16_t weights[3][PASSES][WEIGHTS];
    for (int pass = 0; pass < PASSES; pass++) {
        for (int i = 0; i < TAPS; i++) {
            int8_t *tap = taps[channel][pass][i];
            int first = i < TAPS - 32 ? 0 : 5 + 10 * channel;
            tap[0] = (int8_t)(first + random_below(15 + 10 * channel - first));
            tap[1] = (int8_t)(random_below(9) - 4), tap[2] = (int8_t)(random_below(9) - 4);
        }
        for (int i = 0; i < 4; i++) activity[channel][pass][i] = (uint8_t)random_below(20);
        for (int i = 0; i < WEIGHTS; i++) weights[channel][pass][i] = (int16_t)(random_below(401) - 200);
    }
    TABLE(names[channel][0], VQ_I16, sizes, 4);
    TABLE(names[channel][1], VQ_I8, taps[channel], PASSES, TAPS, 3);
    TABLE(names[channel][2], VQ_U8, activity[channel], PASSES, SIZE - 3);
    TABLE(names[channel][3], VQ_I16, weights[channel], PASSES, WEIGHTS);
}

static void make_tables(void) {
    static uint16_t frequencies[2 * CLASSES][SYMBOLS], limits[4 * 3][3], chances[4 * 2 * 3 * 16], prices[4 * 5],
        curve[KNOTS];
    static const uint16_t steps[] = {256, 256, 200, 200};
    static const int16_t biases[CLASSES];
    static const int8_t offsets[CLASSES * 2 * 3];
    static const uint8_t shifts[CLASSES];
    static int16_t band_weights[7 * 3 * 3][3];
    static const uint16_t contrast_range[] = {256, 900};
    for (int row = 0; row < 2 * CLASSES; row++)
        for (int symbol = 0; symbol < SYMBOLS; symbol++)
            frequencies[row][symbol] = symbol ? 1024 : 65536 - 1024 * (SYMBOLS - 1);
    for (int i = 0; i < 4 * 3 * 3; i++) limits[i / 3][i % 3] = (uint16_t)(100 << i % 3);
    for (int i = 0; i < 4 * 2 * 3 * 16; i++) chances[i] = 8000;
    for (int i = 0; i < 4 * 5; i++) prices[i] = 24;
    for (int i = 0; i < KNOTS; i++) curve[i] = (uint16_t)(32 * i);
    for (int i = 0; i < 7 * 3 * 3; i++)
        band_weights[i][0] = -1024, band_weights[i][1] = 10, band_weights[i][2] = 40;
    for (int channel = 0; channel < 3; channel++) add_predictor(channel);
    TABLE("frequencies", VQ_U16, frequencies, CLASSES, 2, SYMBOLS);
    TABLE("offsets", VQ_I8, offsets, CLASSES, 2, 3);
    TABLE("shifts", VQ_U8, shifts, CLASSES);
    TABLE("doubts", VQ_I16, biases, CLASSES);
    TABLE("quiet_limits", VQ_U16, limits, 4, 3, 3);
    TABLE("run_chances", VQ_U16, chances, 4, 2, 3, 16);
    TABLE("steps", VQ_U16, steps, 4);
    TABLE("prices", VQ_U16, prices, 4, 5);
    TABLE("curve", VQ_U16, curve, KNOTS);
    TABLE("contrast_range", VQ_U16, contrast_range, 2);
    TABLE("band_weights", VQ_I16, band_weights, 7, 3, 3, 3);
}

typedef struct {
    const VqTrellisModel *model;
    VqGeometry geometry;
    size_t pixel_bytes, bytes;
    uint8_t *samples, *decoded, *reference;
    int count;
    VqBuffer buffers[VQ_TRELLIS_MOST_LAYERS];
    VqBytes layers[VQ_TRELLIS_MOST_LAYERS];
} Coded;

static int32_t sample_of(const Coded *coded, const uint8_t *samples, size_t i) {
    return coded->geometry.peak > 255 ? ((const uint16_t *)samples)[i] : samples[i];
}

/* Flat, but for patches of noise, so that some strips and subbands are empty and some are not. */
static void draw(Coded *coded) {
    VqGeometry geometry = coded->geometry;
    size_t i = 0;
    for (int32_t y = 0; y < geometry.height; y++)
        for (int32_t x = 0; x < geometry.width * geometry.channels; x++, i++) {
            int32_t value =
                geometry.peak / 3 + (y % 400 < 40 && x % 900 < 150 ? random_below(geometry.peak / 2) : 0);
            if (geometry.peak > 255) ((uint16_t *)coded->samples)[i] = (uint16_t)value;
            else coded->samples[i] = (uint8_t)value;
        }
}

/* The picture, with some of its rows blank. */
static uint8_t *reference_for(const Coded *coded) {
    uint8_t *reference = memcpy(malloc(coded->bytes), coded->samples, coded->bytes);
    size_t row_bytes = coded->bytes / (size_t)coded->geometry.height;
    for (int32_t y = 0; y < coded->geometry.height; y++)
        if (y % 50 > 30) memset(reference + (size_t)y * row_bytes, 0, row_bytes);
    return reference;
}

static Coded encode(const VqTrellisModel *model, VqGeometry geometry, bool has_reference) {
    Coded coded = {model, geometry, (size_t)geometry.channels * (geometry.peak > 255 ? 2 : 1),
                   .count = vq_trellis_layer_count(geometry)};
    coded.bytes = (size_t)geometry.width * (size_t)geometry.height * coded.pixel_bytes;
    coded.samples = malloc(coded.bytes), coded.decoded = malloc(coded.bytes);
    draw(&coded);
    if (has_reference) coded.reference = reference_for(&coded);
    VqTrellisEncodeOptions options = {
        .step = 4, .axes = {90, -20, 33, 127}, .reference = coded.reference, .decoded = coded.decoded};
    VqRunner runner = {.threads = 3, .run = run_latest_first};
    CHECK(vq_trellis_encode(model, geometry, coded.samples, &options, coded.buffers, &runner).code == VQ_OK);
    for (int i = 0; i < coded.count; i++) coded.layers[i] = (VqBytes){coded.buffers[i].data, coded.buffers[i].size};
    return coded;
}

static void forget(Coded *coded) {
    for (int i = 0; i < coded->count; i++) vq_buffer_free(&coded->buffers[i]);
    free(coded->samples), free(coded->decoded), free(coded->reference);
}

static VqRegion whole_at(VqGeometry geometry, int scale) {
    return (VqRegion){0, 0, ((geometry.width - 1) >> scale) + 1, ((geometry.height - 1) >> scale) + 1};
}

/* NULL after an error, which must be `allowed`. */
static uint8_t *decode(const Coded *coded, int scale, VqRegion region, VqRunner *runner, VqCode allowed) {
    uint8_t *samples = malloc((size_t)region.width * (size_t)region.height * coded->pixel_bytes);
    VqTrellisDecodeOptions options = {scale, region, coded->reference};
    VqStatus status =
        vq_trellis_decode(coded->model, coded->geometry, coded->layers, coded->count, &options, samples, runner);
    if (!status.code) return samples;
    CHECK(status.code == allowed && status.cause);
    free(samples);
    return NULL;
}

static void check_round_trip(const Coded *coded, bool avx2) {
    for (size_t i = 0; i < coded->bytes / (coded->geometry.peak > 255 ? 2 : 1); i++)
        CHECK(abs(sample_of(coded, coded->samples, i) - sample_of(coded, coded->decoded, i)) <=
              coded->geometry.peak / 12);
    vq_use_avx2(avx2);
    uint8_t *samples = decode(coded, 0, whole_at(coded->geometry, 0), NULL, VQ_OK);
    CHECK(!memcmp(samples, coded->decoded, coded->bytes));
    free(samples);
}

static void check_regions(const Coded *coded, int scale) {
    VqRegion whole = whole_at(coded->geometry, scale);
    VqRunner runner = {.threads = 2, .run = run_latest_first};
    uint8_t *all = decode(coded, scale, whole, &runner, VQ_OK);
    for (int turn = 0; turn < 4; turn++) {
        VqRegion region = random_region(whole.width, whole.height);
        uint8_t *part = decode(coded, scale, region, turn % 2 ? &runner : NULL, VQ_OK);
        size_t row_bytes = (size_t)region.width * coded->pixel_bytes;
        for (int32_t y = 0; y < region.height; y++) {
            size_t pixel = (size_t)(region.y + y) * (size_t)whole.width + (size_t)region.x;
            CHECK(!memcmp(part + (size_t)y * row_bytes, all + pixel * coded->pixel_bytes, row_bytes));
        }
        free(part);
    }
    free(all);
    whole.x++;
    CHECK(!decode(coded, scale, whole, NULL, VQ_ERROR_ARGUMENT));
}

/* Returns how many of the damaged copies were refused. */
static int check_damage(Coded *coded) {
    int refused = 0;
    for (int turn = 0; turn < 12; turn++) {
        VqBytes *layer = &coded->layers[random_below(coded->count)], sound = *layer;
        if (!sound.size) continue;
        size_t size = turn % 2 ? sound.size : 1 + (size_t)random_below((int32_t)sound.size);
        uint8_t *copy = memcpy(malloc(size), sound.data, size);
        copy[random_below((int32_t)size)] = (uint8_t)random_below(256);
        *layer = (VqBytes){copy, size};
        uint8_t *samples = decode(coded, 0, whole_at(coded->geometry, 0), NULL, VQ_ERROR_DAMAGED);
        refused += !samples;
        free(samples), free(copy);
        *layer = sound;
    }
    return refused;
}

static int patience;
static bool loses_patience(VqRunner *runner) { return (void)runner, patience-- <= 0; }

static void check_cancelling(const Coded *coded) {
    VqRunner runner = {.threads = 1, .is_cancelled = loses_patience};
    VqBuffer layers[VQ_TRELLIS_MOST_LAYERS] = {0};
    for (int polls = 0; polls < 60; polls += 7) {
        patience = polls;
        CHECK(!decode(coded, 0, whole_at(coded->geometry, 0), &runner, VQ_ERROR_CANCELLED));
        patience = polls;
        VqTrellisEncodeOptions options = {.step = 4, .axes = {1}};
        CHECK(vq_trellis_encode(coded->model, coded->geometry, coded->samples, &options, layers, &runner).code ==
              VQ_ERROR_CANCELLED);
    }
}

static void check_version(int version) {
    static const VqGeometry small[] = {{1, 1, 3, 255},  {1, 77, 3, 255}, {77, 1, 1, 255},  {2, 2, 1, 4095},
                                       {7, 90, 3, 999}, {90, 7, 3, 255}, {33, 47, 1, 255}, {64, 32, 3, 65535}};
    static const VqGeometry large[] = {{1031, 1100, 1, 255}, {3, 140001, 1, 255}, {530, 601, 3, 255}};
    VqTrellisModel *model;
    char culprit[VQ_NAME_BYTES];
    CHECK(vq_trellis_load(tables, table_count, version, &model, culprit).code == VQ_OK);
    int refused = 0;
    for (size_t i = 0; i < 2 * sizeof small / sizeof *small; i++) {
        Coded coded = encode(model, small[i / 2], i % 2);
        check_round_trip(&coded, false);
        check_round_trip(&coded, true);
        for (int scale = 0; scale < 9; scale += 2) check_regions(&coded, scale);
        refused += check_damage(&coded);
        if (small[i / 2].width == 64) check_cancelling(&coded);
        forget(&coded);
    }
    CHECK(refused > 10);
    /* These are slow, so the versions share them, and only the quicker kernels run. */
    for (size_t i = (size_t)version % 2; i < sizeof large / sizeof *large; i += 2) {
        Coded coded = encode(model, large[i], i > 0);
        check_round_trip(&coded, true);
        check_regions(&coded, version - 1);
        forget(&coded);
    }
    vq_trellis_free(model);
}

int main(void) {
    make_tables();
    check_version(1);
    check_version(2);

    VqTrellisModel *model;
    char culprit[VQ_NAME_BYTES];
    CHECK(vq_trellis_load(tables, table_count - 1, 2, &model, culprit).code == VQ_ERROR_DAMAGED);
    CHECK(!model && !strcmp(culprit, "band_weights"));
    return 0;
}
