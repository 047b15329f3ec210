#include "survey.h"

#include "areas.h"

/* ---- How much of it is drawn ---- */

/* Blocks are taken until enough pixels that are not flat have been seen, which a photograph soon gives. */
enum { PIXELS_PER_BUSY = 128, FEWEST_BUSY = 768, BLOCKS_PER_TAKEN = 8, FEWEST_TAKEN = 256, MOST_TAKEN = 1 << 14 };

static double drawnness(const Pixels *pixels) {
    VqGeometry geometry = pixels->geometry;
    int32_t across = blocks_in(geometry.width), blocks = across * blocks_in(geometry.height);
    int32_t most = min32(clamp32(blocks / BLOCKS_PER_TAKEN, FEWEST_TAKEN, MOST_TAKEN), 2 * blocks);
    int32_t wanted = max32(geometry.width * geometry.height / PIXELS_PER_BUSY, FEWEST_BUSY);
    int32_t crisp = 0, rough = 0, gentle = 0;
    uint32_t taken = 0;
    while (taken < (uint32_t)most && rough + gentle < wanted) {
        /* Steps of the golden ratio spread evenly however soon they stop, and fall in with no grid. */
        int32_t block = (int32_t)((uint64_t)(++taken * 0x9E3779B9u) * (uint64_t)blocks >> 32);
        Traits traits = block_traits(pixels, block % across, block / across);
        crisp += traits.crisp;
        rough += traits.rough;
        gentle += traits.gentle;
    }
    double seen = (double)taken * min32(geometry.width, BLOCK_SIDE) * min32(geometry.height, BLOCK_SIDE);
    return rough ? (double)crisp / rough * seen / (rough + gentle) : 0;
}

/* ---- What exact coding would take ----
 *
 * Patches are sampled by their content, so a patch is taken with all its repeats or not at all. Each distinct one
 * costs what the better of two plain predictors leaves of its pixels. */

enum {
    PATCH_WIDTH = 8, /* and two rows high. It holds a word of bytes, whatever the pixel's size */
    PRICED_PIXELS = 2,
    RARITY_BITS = 7, /* one patch in 2^this is sampled, or more in a small picture */
    FEWEST_PATCHES = 64,
    SHORTEST_SPAN = 64, /* every other span of whole rows is searched */
    SPANS_PER_POLL = 64,
    WELL_SAMPLED = 8, /* values seen this often on average are taken to be all that there are */
};

/* A set of hashes, which may take a new one for a known one. */
typedef struct {
    uint8_t *bits;
    int index_bits;
    int64_t count;
} Seen;

typedef struct {
    int32_t up; /* from a pixel to the one above, or in a single row to the one before */
    Seen patches, colours, values[3];
    int32_t lowest[3], highest[3];
    int64_t pixels;        /* that were priced, and repeat neither neighbour */
    int64_t misses[3];     /* samples among them that the predictor missed */
    int64_t logarithms[2]; /* of their residuals, and of how those differ from the ones to the west */
    int64_t busy, novel;   /* patches that do not start flat, and the distinct ones among them */
} Tally;

INLINE bool is_new(Seen *seen, uint64_t hash) {
    uint64_t at = hash >> (64 - seen->index_bits);
    bool fresh = !(seen->bits[at / 8] >> at % 8 & 1);
    seen->bits[at / 8] |= (uint8_t)(1 << at % 8);
    seen->count += fresh;
    return fresh;
}

/* A computed texture often wraps around, which the exact coder soon learns. */
INLINE int32_t price_of(int32_t residual, int32_t peak) {
    int32_t size = abs(residual);
    if (size > peak) size %= peak + 1;
    return log_of(1 + 2 * min32(size, peak + 1 - size));
}

static void price_pixel(Tally *tally, const Pixels *pixels, int64_t at) {
    Colour row[3], above[3]; /* from this pixel westwards */
    for (int i = 0; i < 3; i++) row[i] = colour_at(pixels, at - i), above[i] = colour_at(pixels, at - tally->up - i);
    if (row[0] == row[1] || row[0] == above[0]) return;
    tally->pixels++;
    is_new(&tally->colours, scramble(row[0]));
    for (int c = 0, before = 0; c < pixels->geometry.channels; c++) {
        int32_t rises[3];
        for (int i = 0; i < 3; i++) rises[i] = channel_of(row[i], c) - channel_of(above[i], c);
        int32_t value = channel_of(row[0], c), residual = rises[0] - rises[1];
        tally->logarithms[0] += price_of(residual - before, pixels->geometry.peak);
        tally->logarithms[1] += price_of(residual - (rises[1] - rises[2]), pixels->geometry.peak);
        tally->misses[c] += residual != before;
        before = residual;
        is_new(&tally->values[c], scramble((uint64_t)value));
        tally->lowest[c] = min32(tally->lowest[c], value);
        tally->highest[c] = max32(tally->highest[c], value);
    }
}

/* `at` is the first pixel of the patch's lower row. Patches that differ by a constant, as in a gradient, are one. */
static void sample_patch(Tally *tally, const Pixels *pixels, int64_t at) {
    Colour first = colour_at(pixels, at);
    uint64_t hash = 0;
    for (int i = 0; i < PATCH_WIDTH; i++)
        hash = scramble(hash + colour_at(pixels, at + i) - first) + colour_at(pixels, at + i - tally->up) - first;
    bool is_busy = first != colour_at(pixels, at + 1) && first != colour_at(pixels, at - tally->up);
    tally->busy += is_busy;
    if (!is_new(&tally->patches, scramble(hash))) return;
    tally->novel += is_busy;
    for (int i = 0; i < PRICED_PIXELS; i++) price_pixel(tally, pixels, at + 2 + i);
}

INLINE uint64_t word_at(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static void sample_span(Tally *tally, const Pixels *pixels, int64_t start, int64_t end, uint64_t most_hash) {
    int64_t size = (int64_t)sample_bytes(pixels->geometry) * pixels->geometry.channels, up = tally->up * size;
    const uint8_t *bytes = (const uint8_t *)pixels->samples + start * size;
    for (int64_t at = start; at < end; at++, bytes += size)
        if ((word_at(bytes) + 3 * word_at(bytes - up) + 1) * 0xD6E8FEB86659FD93u <= most_hash)
            sample_patch(tally, pixels, at);
}

/* The coder closes the gaps between the values in use, and spends little on a choice among few colours. */
static int64_t tally_octaves(const Tally *tally, int channels) {
    int64_t octaves = tally->logarithms[tally->logarithms[1] < tally->logarithms[0]];
    for (int c = 0; c < channels; c++) {
        int32_t used = (int32_t)tally->values[c].count;
        if (used > 1 && used * WELL_SAMPLED <= tally->pixels)
            octaves -= tally->misses[c] * (log_of(tally->highest[c] - tally->lowest[c]) - log_of(used - 1));
    }
    bool has_palette = tally->colours.count && tally->colours.count * 2 <= tally->pixels;
    int64_t by_palette = has_palette ? tally->pixels * log_of((int32_t)tally->colours.count) * 2 / 3 : octaves;
    return octaves < by_palette ? octaves : by_palette;
}

VqStatus survey_picture(const Pixels *pixels, Survey *survey, VqRunner *runner) {
    VqGeometry geometry = pixels->geometry;
    int32_t count = geometry.width * geometry.height;
    int rarity = clamp32(log_of(min32(count / (2 * FEWEST_PATCHES) + 1, 1 << RARITY_BITS)) / OCTAVE, 0, RARITY_BITS);
    int index_bits = log_of((count >> RARITY_BITS) / 4 + FEWEST_PATCHES) / OCTAVE + 8; /* 32 or more for each patch */
    Tally tally = {.up = geometry.height > 1 ? geometry.width : 1, .lowest = {UINT16_MAX, UINT16_MAX, UINT16_MAX}};
    Seen *sets[] = {&tally.patches, &tally.colours, &tally.values[0], &tally.values[1], &tally.values[2]};
    size_t set_count = sizeof sets / sizeof *sets, set_bytes = (size_t)1 << (index_bits - 3);
    uint8_t *memory = calloc(set_count, set_bytes);
    if (!memory) return out_of_memory();
    for (size_t i = 0; i < set_count; i++) *sets[i] = (Seen){memory + i * set_bytes, index_bits, 0};
    int32_t span = geometry.height > 1 ? geometry.width * ((SHORTEST_SPAN - 1) / geometry.width + 1) : SHORTEST_SPAN;
    for (int64_t start = tally.up, spans = 1; start < count; start += 2 * span, spans++) {
        if (spans % SPANS_PER_POLL == 0 && is_cancelled(runner)) break;
        sample_span(&tally, pixels, start, min32((int32_t)start + span, count - PATCH_WIDTH), UINT64_MAX >> rarity);
    }
    free(memory);
    survey->exact_bits = (double)tally_octaves(&tally, geometry.channels) * (2 << rarity) / (OCTAVE * PRICED_PIXELS);
    survey->novelty = tally.busy ? (double)tally.novel / (double)tally.busy : 1;
    survey->drawnness = drawnness(pixels);
    return is_cancelled(runner) ? cancelled() : success();
}
