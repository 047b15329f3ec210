/* Surveying a tile, as survey.h declares it. */
#include "survey.h"

#include "core/common/fields.h"

enum { PATCH = 4, SAMPLING_BITS = 4, PALETTE_COLOURS = 1024 };

static const double MOSTLY_FLAT = 0.8;
static const double OFTEN_REPEATED = 0.1; /* of the patches that are not flat */
/* Just under the half of its pixels that equal their neighbour in a picture enlarged by repetition. */
static const double OFTEN_DOUBLED = 0.48;

static const uint32_t MULTIPLIERS[] = {0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D, 0x27D4EB2F};

typedef struct {
    VqGeometry geometry;
    uint32_t *pixels[PATCH], *strips[PATCH]; /* hashes in the latest rows: of each pixel, and of four from it on */
    int32_t busy, doubled;                   /* patches that are not flat, and those whose first pixel repeats */
    VqBuffer patches, colours;               /* the sampled hashes */
} Survey;

/* Linear in its parts, so a flat patch's hash is a fixed multiple of its pixel's. */
INLINE uint32_t hash_four(uint32_t a, uint32_t b, uint32_t c, uint32_t d, const uint32_t *multipliers) {
    return (a * multipliers[0] + 2 * b) * multipliers[1] + 2 * (c * multipliers[0] + 2 * d);
}

/* Sampled by value, so that a hash is taken with all its repeats or not at all. */
INLINE bool is_sampled(uint32_t hash) { return hash >> (32 - SAMPLING_BITS) == 0; }

static void hash_pixels(const Colour *row, VqGeometry geometry, uint32_t *restrict pixels) {
    memset(pixels, 0, (size_t)geometry.width * sizeof *pixels);
    for (int channel = 0; channel < geometry.channels; channel++) {
        int c = coded_channel(channel, geometry.channels);
        for (int32_t x = 0; x < geometry.width; x++) {
            uint32_t hash = (pixels[x] + (uint32_t)sample_of(row[x], c)) * MULTIPLIERS[channel];
            pixels[x] = hash ^ hash >> 15;
        }
    }
}

static void hash_strips(const uint32_t *pixels, int32_t count, uint32_t *restrict strips) {
    for (int32_t x = 0; x + PATCH <= count; x++)
        strips[x] = hash_four(pixels[x], pixels[x + 1], pixels[x + 2], pixels[x + 3], MULTIPLIERS);
}

/* Room for a row's hashes, or NULL. */
static uint32_t *room_in(VqBuffer *hashes, int32_t width) {
    return buffer_reserve(hashes, (size_t)width * sizeof(uint32_t)) ? (uint32_t *)(hashes->data + hashes->size) : NULL;
}

static bool note_colours(Survey *survey, const uint32_t *pixels) {
    int32_t width = survey->geometry.width;
    uint32_t *sampled = room_in(&survey->colours, width), count = 0;
    if (!sampled) return false;
    for (int32_t x = 0; x < width; x++) {
        sampled[count] = pixels[x];
        count += is_sampled(pixels[x]) & (!x || pixels[x] != pixels[x - 1]);
    }
    survey->colours.size += count * sizeof *sampled;
    return true;
}

static bool note_patches(Survey *survey, int32_t top) {
    int32_t width = survey->geometry.width, busy = 0, doubled = 0;
    uint32_t *sampled = room_in(&survey->patches, width), count = 0;
    if (!sampled) return false;
    const uint32_t *corners = survey->pixels[top % PATCH], *strips[PATCH];
    for (int i = 0; i < PATCH; i++) strips[i] = survey->strips[(top + i) % PATCH];
    uint32_t flat = hash_four(1, 1, 1, 1, MULTIPLIERS) * hash_four(1, 1, 1, 1, MULTIPLIERS + 2);
    for (int32_t x = 0; x + PATCH <= width; x++) {
        uint32_t patch = hash_four(strips[0][x], strips[1][x], strips[2][x], strips[3][x], MULTIPLIERS + 2);
        if (patch == corners[x] * flat) continue;
        busy++;
        doubled += corners[x] == corners[x + 1];
        sampled[count] = patch;
        count += is_sampled(patch);
    }
    survey->busy += busy;
    survey->doubled += doubled;
    survey->patches.size += count * sizeof *sampled;
    return true;
}

/* Of all the hashes, from the sampled ones, by a table with open addressing. Negative if memory runs out. */
static int32_t estimate_distinct(const VqBuffer *sampled) {
    const uint32_t *hashes = (const uint32_t *)sampled->data;
    size_t count = sampled->size / sizeof *hashes, slots = 2 * count + 1;
    uint32_t *table = calloc(slots, sizeof *table);
    if (!table) return -1;
    int32_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t entry = hashes[i] + 1;
        size_t slot = (size_t)((uint64_t)(entry * MULTIPLIERS[0]) * slots >> 32);
        while (table[slot] && table[slot] != entry) slot = slot + 1 < slots ? slot + 1 : 0;
        distinct += !table[slot];
        table[slot] = entry;
    }
    free(table);
    return max32(distinct - 1, 0) << SAMPLING_BITS;
}

static bool note_rows(Survey *survey, const Source *source, Colour *row, uint32_t *hashes) {
    for (int32_t i = 0, width = survey->geometry.width; i < PATCH; i++) {
        survey->pixels[i] = hashes + 2 * i * width;
        survey->strips[i] = survey->pixels[i] + width;
    }
    for (int32_t y = 0; y < survey->geometry.height; y++) {
        exact_read_row(source, y, row);
        hash_pixels(row, survey->geometry, survey->pixels[y % PATCH]);
        hash_strips(survey->pixels[y % PATCH], survey->geometry.width, survey->strips[y % PATCH]);
        if (survey->geometry.channels > 1 && !note_colours(survey, survey->pixels[y % PATCH])) return false;
        if (y + 1 >= PATCH && !note_patches(survey, y + 1 - PATCH)) return false;
    }
    return true;
}

/* A tile too thin for a patch is taken as one line, in which a patch's strips follow one another. */
static bool note_line(Survey *survey, const Source *source, Colour *row, uint32_t *hashes) {
    VqGeometry tile = source->geometry;
    int32_t count = tile.width * tile.height;
    for (int32_t y = 0; y < tile.height; y++) {
        exact_read_row(source, y, row);
        hash_pixels(row, tile, hashes + y * tile.width);
    }
    hash_strips(hashes, count, hashes + count);
    survey->geometry = (VqGeometry){count - (PATCH - 1) * PATCH, PATCH, tile.channels, tile.peak};
    survey->pixels[0] = hashes;
    for (int i = 0; i < PATCH; i++) survey->strips[i] = hashes + count + i * PATCH;
    return (tile.channels == 1 || note_colours(survey, hashes)) && note_patches(survey, 0);
}

static bool judge(const Survey *survey, bool *may_match) {
    VqGeometry geometry = survey->geometry;
    int32_t all = (geometry.width - PATCH + 1) * (geometry.height - PATCH + 1), busy = survey->busy;
    int32_t patches = estimate_distinct(&survey->patches), colours = estimate_distinct(&survey->colours);
    *may_match = busy < (1 - MOSTLY_FLAT) * all || survey->doubled > OFTEN_DOUBLED * busy ||
                 patches < (1 - OFTEN_REPEATED) * busy || (geometry.channels > 1 && colours < PALETTE_COLOURS);
    return patches >= 0 && colours >= 0;
}

bool exact_survey(const Source *source, bool *may_match) {
    Survey survey = {.geometry = source->geometry};
    size_t width = (size_t)survey.geometry.width, height = (size_t)survey.geometry.height;
    bool is_thin = width < PATCH || height < PATCH;
    *may_match = true;
    if (width * height < PATCH * PATCH) return true;
    Colour *row = allocate_row(survey.geometry);
    uint32_t *hashes = malloc(2 * (is_thin ? height : PATCH) * width * sizeof *hashes);
    bool has_memory =
        row && hashes && (is_thin ? note_line : note_rows)(&survey, source, row, hashes) && judge(&survey, may_match);
    vq_buffer_free(&survey.patches);
    vq_buffer_free(&survey.colours);
    free(hashes);
    free(row);
    return has_memory;
}
