/* Finding a tile's levels, as levels.h declares it. */
#include "levels.h"

/* `counts` has `values` entries for each channel. Runs are counted at once, since screens are made of them. */
static void count_values(const Source *source, Colour *row, int32_t *counts, int32_t values) {
    VqGeometry geometry = source->geometry;
    for (int32_t y = 0; y < geometry.height; y++) {
        exact_read_row(source, y, row);
        for (int32_t x = 0, end; x < geometry.width; x = end) {
            for (end = x + 1; end < geometry.width && row[end] == row[x];) end++;
            for (int c = 0; c < geometry.channels; c++) counts[c * values + sample_of(row[x], c)] += end - x;
        }
    }
}

/* 16 × log2(x), rounded, from the exponent of x^32. No library is asked, so every machine agrees. */
static int32_t sixteenths_of_log(int32_t x) {
    double power = x;
    for (int i = 0; i < 5; i++) power *= power;
    uint64_t bits;
    memcpy(&bits, &power, sizeof bits);
    return ((int32_t)(bits >> 52) - 1023 + 1) / 2;
}

typedef struct {
    int32_t number, samples;
} Cell;

/* An inner level's samples save the logarithm of the room that it has, and the table costs it twice. */
static double bits_saved(Cell before, Cell inner, Cell after) {
    return (inner.samples - 2.0) * (sixteenths_of_log(after.number - before.number) - 16) / 16;
}

/* The cells are laid so that the commonest value, which stays as it is, is in the middle of one. */
static void find_channel(const int32_t *counts, int32_t values, int32_t bound, int c, Levels *levels) {
    int32_t least = 0, most = values - 1, step = 2 * bound + 1, rank = 0;
    while (!counts[least]) least++;
    while (!counts[most]) most--;
    int32_t commonest = least;
    for (int32_t value = least; value <= most; value++)
        if (counts[value] > counts[commonest]) commonest = value;
    int32_t origin = (commonest + bound + 1) % step - step;
    Cell before = {0}, inner = {0};
    for (int32_t first = least; first <= most; rank++) {
        Cell cell = {.number = (first - origin) / step};
        int32_t end = min32(origin + (cell.number + 1) * step, most + 1), last = first;
        for (int32_t value = first; value < end; value++) {
            levels->ranks.entries[c][value] = (uint16_t)rank;
            cell.samples += counts[value];
            if (counts[value]) last = value;
        }
        bool has_commonest = first <= commonest && commonest <= last;
        levels->levels.entries[c][rank] = (uint16_t)(has_commonest ? commonest : (first + last) / 2);
        if (rank >= 2) levels->saved_bits += bits_saved(before, inner, cell);
        before = inner;
        inner = cell;
        for (first = end; first <= most && !counts[first];) first++;
    }
    levels->least[c] = least;
    levels->most[c] = most;
    levels->levels.counts[c] = rank;
    levels->ranks.counts[c] = most + 1;
}

bool exact_find_levels(const Source *source, int32_t bound, Levels *levels) {
    int32_t values = 1 << 8 * source->sample_bytes, channels = source->geometry.channels;
    int32_t *counts = calloc((size_t)(channels * values), sizeof *counts);
    Colour *row = allocate_row(source->geometry);
    *levels = (Levels){.memory = malloc((size_t)(2 * channels * values) * sizeof(uint16_t))};
    bool has_memory = counts && row && levels->memory;
    if (has_memory) count_values(source, row, counts, values);
    for (int c = 0; has_memory && c < channels; c++) {
        levels->levels.entries[c] = levels->memory + 2 * c * values;
        levels->ranks.entries[c] = levels->levels.entries[c] + values;
        find_channel(counts + c * values, values, bound, c, levels);
    }
    free(counts);
    free(row);
    return has_memory;
}

uint16_t *exact_nearest_ranks(const Source *source, const Lookup *levels, Lookup *ranks) {
    int32_t values = 1 << 8 * source->sample_bytes, channels = source->geometry.channels;
    uint16_t *memory = malloc((size_t)(channels * values) * sizeof *memory);
    for (int c = 0; memory && c < channels; c++) {
        const uint16_t *level = levels->entries[c];
        ranks->entries[c] = memory + c * values;
        ranks->counts[c] = values;
        for (int32_t value = 0, rank = 0; value < values; value++) {
            if (rank + 1 < levels->counts[c] && 2 * value > level[rank] + level[rank + 1]) rank++;
            ranks->entries[c][value] = (uint16_t)rank;
        }
    }
    return memory;
}
