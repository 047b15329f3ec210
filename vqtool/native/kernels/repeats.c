/* What repeats.h declares. */
#include "repeats.h"

enum { FLAT_CELL_WORTH = 1, SEEN_WORTH = 2, NOVEL_WORTH = 48, MOST_BANDS = 40, REFINEMENTS = 2 };

static const uint32_t ACROSS[CELL] = {0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D, 0x27D4EB2F,
                                      0x165667B1, 0xD3A2646D, 0xFD7046C5, 0xB55A4F09};
static const uint32_t DOWN[CELL] = {0x7FEB352D, 0x846CA68B, 0x2C1B3C6D, 0x297A2D39,
                                    0xED5AD4BB, 0xAC4C1B51, 0x31848BAB, 0x5BD1E995};

static void read_green(const Pixels *pixels, int32_t y, uint32_t *restrict green) {
    int64_t channels = pixels->geometry.channels, width = pixels->geometry.width;
    int64_t first = y * width * channels + channels / 2;
    const uint8_t *narrow = pixels->samples;
    const uint16_t *wide = pixels->samples;
    if (sample_bytes(pixels->geometry) == 1)
        for (int64_t x = 0; x < width; x++) green[x] = narrow[first + x * channels];
    else
        for (int64_t x = 0; x < width; x++) green[x] = wide[first + x * channels];
}

INLINE void hash_windows(const Pixels *pixels, int64_t stride, uint32_t *scratch, uint32_t *restrict hashes) {
    int64_t width = pixels->geometry.width, count = windows_in(pixels->geometry.width, (int32_t)stride);
    /* For each window: the rows since it last changed across, and down. Then a ring of its rows' hashes. */
    uint32_t *green = scratch, *flat = green + width, *same = flat + width, *ring = same + width;
    for (int32_t y = 0; y < pixels->geometry.height; y++) {
        uint32_t *row = ring + y % CELL * width, *above = ring + (y + CELL - 1) % CELL * width;
        read_green(pixels, y, green);
        for (int64_t x = 0; x < count; x++) {
            uint32_t hash = 0, changes = 0;
            for (int i = 0; i < CELL; i++) {
                hash += ACROSS[i] * green[x * stride + i];
                changes |= green[x * stride + i] ^ green[x * stride];
            }
            row[x] = hash ^ hash >> 15;
            flat[x] = changes ? 0 : flat[x] + 1;
            same[x] = row[x] == above[x] ? same[x] + 1 : 0;
        }
        if (y < CELL - 1 || (y + 1 - CELL) % stride) continue;
        for (int64_t x = 0; x < count; x++, hashes++) {
            *hashes = 0;
            if (flat[x] >= CELL || same[x] >= CELL - 1) continue;
            for (int i = 0; i < CELL; i++) *hashes += DOWN[i] * ring[(y + 1 + i) % CELL * width + x];
        }
    }
}

void repeats_hash(const Pixels *pixels, int32_t stride, uint32_t *scratch, uint32_t *hashes) {
    if (stride == 1) hash_windows(pixels, 1, scratch, hashes);
    else hash_windows(pixels, CELL, scratch, hashes);
}

void repeats_worth(const Pixels *pixels, uint32_t *seen, uint16_t *worth) {
    int64_t width = pixels->geometry.width, columns = cells_in(pixels->geometry.width);
    for (int64_t y = 0; y < pixels->geometry.height; y++, worth += columns) {
        int64_t row = y * width, above = y ? row - width : row;
        Colour west = 0, north_west = 0;
        for (int64_t column = 0; column < columns; column++) worth[column] = y % CELL ? 0 : FLAT_CELL_WORTH;
        for (int64_t x = 0; x < width; x++) {
            Colour colour = colour_at(pixels, row + x), north = colour_at(pixels, above + x);
            /* A straight edge goes on at no cost. */
            if (!(colour == west && north == north_west) && !(colour == north && west == north_west)) {
                uint64_t hash = scramble(scramble(scramble(colour) + west) + north);
                uint32_t *slot = &seen[hash >> (64 - SEEN_BITS)];
                worth[x / CELL] += *slot == (uint32_t)hash ? SEEN_WORTH : NOVEL_WORTH;
                *slot = (uint32_t)hash;
            }
            west = colour;
            north_west = north;
        }
    }
}

void repeats_match(const Pixels *pixels, const uint16_t *worth, const Pixels *template, int32_t dx, int32_t dy,
                   VqRegion box, int32_t *matched) {
    VqGeometry own = pixels->geometry, other = template->geometry;
    int64_t pixel_bytes = own.channels * (int64_t)sample_bytes(own), columns = cells_in(own.width);
    memset(matched, 0, (size_t)box.width * (size_t)box.height * sizeof *matched);
    for (int64_t y = (int64_t)box.y * CELL; y < (int64_t)(box.y + box.height) * CELL && y < own.height; y++) {
        if (y + dy < 0 || y + dy >= other.height) continue;
        const uint8_t *row = (const uint8_t *)pixels->samples + y * own.width * pixel_bytes;
        const uint8_t *theirs = (const uint8_t *)template->samples + (y + dy) * other.width * pixel_bytes;
        int32_t *sums = matched + (y / CELL - box.y) * box.width;
        for (int32_t column = 0; column < box.width; column++) {
            int32_t x = (box.x + column) * CELL, length = min32(CELL, own.width - x);
            int64_t from = (int64_t)x + dx;
            uint16_t value = worth[y * columns + box.x + column];
            if (value && from >= 0 && from + length <= other.width &&
                !memcmp(row + x * pixel_bytes, theirs + from * pixel_bytes, (size_t)(length * pixel_bytes)))
                sums[column] += value;
        }
    }
}

typedef struct {
    int32_t start, end;
    int64_t sum;
} Run;

/* The best run along one axis, between two lines of the summed table whose entries are `step` apart. */
static Run best_run(const int64_t *near, const int64_t *far, int64_t step, int32_t length) {
    Run best = {0, 1, INT64_MIN};
    int32_t start = 0;
    int64_t lowest = 0;
    for (int32_t end = 1; end <= length; end++) {
        int64_t total = far[end * step] - near[end * step];
        if (total - lowest > best.sum) best = (Run){start, end, total - lowest};
        if (total <= lowest) lowest = total, start = end;
    }
    return best;
}

int64_t repeats_best_rectangle(const int32_t *gains, int32_t width, int32_t height, int64_t *sums, VqRegion *best) {
    int64_t stride = (int64_t)width + 1;
    for (int64_t y = 0; y < height; y++)
        for (int64_t x = 0, row = 0; x < width; x++) {
            row += gains[y * width + x];
            sums[(y + 1) * stride + x + 1] = sums[y * stride + x + 1] + row;
        }
    int32_t band = (height - 1) / MOST_BANDS + 1;
    Run across = {0, 1, INT64_MIN}, down = {0, 1, 0};
    for (int32_t top = 0; top < height; top += band)
        for (int32_t bottom = top + band; bottom < height + band; bottom += band) {
            Run run = best_run(sums + top * stride, sums + min32(bottom, height) * stride, 1, width);
            if (run.sum > across.sum) across = run;
        }
    for (int round = 0; round < REFINEMENTS; round++) {
        down = best_run(sums + across.start, sums + across.end, stride, height);
        across = best_run(sums + down.start * stride, sums + down.end * stride, 1, width);
    }
    *best = (VqRegion){across.start, down.start, across.end - across.start, down.end - down.start};
    return across.sum;
}
