/* What placing.h declares. */
#include "placing.h"

enum { TAPS = 4, WEIGHT_BITS = 10 };

INLINE int64_t clamp64(int64_t x, int64_t low, int64_t high) { return x < low ? low : x > high ? high : x; }

/* Catmull-Rom. */
static void find_weights(int32_t f, int32_t weights[TAPS]) {
    weights[0] = ((16 - f) * f - 64) * f;
    weights[1] = (3 * f - 40) * f * f + 1024;
    weights[2] = ((32 - 3 * f) * f + 64) * f;
    weights[3] = (f - 8) * f * f;
}

static bool is_copy(const Pixels *template, const Placement *placement, VqGeometry geometry) {
    VqGeometry own = template->geometry;
    int64_t left = placement->x / EIGHTHS;
    for (int c = 0; c < geometry.channels; c++)
        if (placement->gains[c] != UNIT_GAIN || placement->offsets[c]) return false;
    return placement->x % EIGHTHS == 0 && placement->y % EIGHTHS == 0 && left >= 0 &&
           left + placement->box.width <= own.width && own.channels == geometry.channels &&
           sample_bytes(own) == 1 && geometry.peak == UINT8_MAX;
}

/* Adds `count` pixels of a row, from column `left`, to the line. The row's ends are repeated. */
static void add_row(const Pixels *template, int64_t y, int64_t left, int64_t count, int32_t weight,
                    int32_t *restrict line) {
    VqGeometry own = template->geometry;
    int64_t channels = own.channels, row = clamp64(y, 0, own.height - 1) * own.width * channels;
    const uint8_t *narrow = template->samples;
    const uint16_t *wide = template->samples;
    bool is_narrow = sample_bytes(own) == 1;
    int64_t first = clamp64(-left, 0, count), end = clamp64(own.width - left, first, count);
    int64_t shift = row + left * channels;
    if (is_narrow)
        for (int64_t i = first * channels; i < end * channels; i++) line[i] += weight * narrow[shift + i];
    else
        for (int64_t i = first * channels; i < end * channels; i++) line[i] += weight * wide[shift + i];
    for (int64_t x = first ? 0 : end; x < count; x = x + 1 == first ? end : x + 1)
        for (int64_t c = 0; c < channels; c++) {
            int64_t at = row + clamp64(left + x, 0, own.width - 1) * channels + c;
            line[x * channels + c] += weight * (is_narrow ? narrow[at] : wide[at]);
        }
}

/* In place: sample i becomes the mix of the four pixels from its own on. */
static void filter_across(int32_t *line, int64_t count, int64_t step, int32_t fraction) {
    int32_t w[TAPS];
    find_weights(fraction, w);
    if (!fraction)
        for (int64_t i = 0; i < count; i++) line[i] = (line[i + step] + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS;
    else
        for (int64_t i = 0; i < count; i++) {
            int64_t sum = 1 << (2 * WEIGHT_BITS - 1);
            for (int tap = 0; tap < TAPS; tap++) sum += (int64_t)w[tap] * line[i + tap * step];
            line[i] = (int32_t)(sum >> 2 * WEIGHT_BITS);
        }
}

static void expose(const int32_t *line, int step, const Placement *placement, VqGeometry geometry, void *row) {
    int64_t channels = geometry.channels, width = placement->box.width;
    for (int c = 0; c < channels; c++) {
        const int32_t *from = line + (step == channels ? c : step / 2);
        int64_t gain = placement->gains[c], offset = placement->offsets[c];
        for (int64_t x = 0; x < width; x++) {
            int64_t sample = clamp64(((from[x * step] * gain + UNIT_GAIN / 2) >> 8) + offset, 0, geometry.peak);
            if (sample_bytes(geometry) == 1) ((uint8_t *)row)[x * channels + c] = (uint8_t)sample;
            else ((uint16_t *)row)[x * channels + c] = (uint16_t)sample;
        }
    }
}

void placing_paint(const Pixels *template, const Placement *placement, void *canvas, VqGeometry geometry,
                   int32_t *line) {
    VqGeometry own = template->geometry;
    VqRegion box = placement->box;
    int64_t left = placement->x >> 3, top = placement->y >> 3, padded = (int64_t)box.width + TAPS - 1;
    int64_t pixel_bytes = geometry.channels * (int64_t)sample_bytes(geometry);
    bool copies = is_copy(template, placement, geometry);
    int32_t down[TAPS];
    find_weights(placement->y & (EIGHTHS - 1), down);
    for (int64_t y = 0; y < box.height; y++) {
        uint8_t *row = (uint8_t *)canvas + ((box.y + y) * geometry.width + box.x) * pixel_bytes;
        if (copies) {
            int64_t first = clamp64(top + y, 0, own.height - 1) * own.width + left;
            memcpy(row, (const uint8_t *)template->samples + first * pixel_bytes, (size_t)(box.width * pixel_bytes));
            continue;
        }
        memset(line, 0, (size_t)(padded * own.channels) * sizeof *line);
        for (int tap = 0; tap < TAPS; tap++)
            if (down[tap]) add_row(template, top + y + tap - 1, left - 1, padded, down[tap], line);
        filter_across(line, (int64_t)box.width * own.channels, own.channels, placement->x & (EIGHTHS - 1));
        expose(line, own.channels, placement, geometry, row);
    }
}
