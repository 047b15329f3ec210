/* The pixel work of SSIMULACRA 2, as ssimulacra2.h declares it. */
#include "ssimulacra2.h"

#include <math.h>

#include "core/common/calls.h"

/* ---- Light ---- */

INLINE void look_up(const void *samples, int bytes, int channels, size_t pixels, const float *table,
                    float *restrict light) {
    for (size_t i = 0; i < pixels; i++)
        for (int c = 0; c < COLOURS; c++) {
            size_t at = i * channels + c % channels;
            size_t value = bytes == 1 ? ((const uint8_t *)samples)[at] : ((const uint16_t *)samples)[at];
            light[c * pixels + i] = table[value];
        }
}

void ssimulacra2_light(const void *samples, int bytes, int channels, size_t pixels, const float *table, float *light) {
    if (bytes == 1 && channels == 1) look_up(samples, 1, 1, pixels, table, light);
    else if (bytes == 1) look_up(samples, 1, COLOURS, pixels, table, light);
    else if (channels == 1) look_up(samples, 2, 1, pixels, table, light);
    else look_up(samples, 2, COLOURS, pixels, table, light);
}

INLINE void halve_rows(const float *upper, const float *lower, size_t width, float *restrict row) {
    for (size_t x = 0; x < width / 2; x++)
        row[x] = 0.25f * ((upper[2 * x] + lower[2 * x]) + (upper[2 * x + 1] + lower[2 * x + 1]));
    if (width % 2) row[width / 2] = 0.5f * (upper[width - 1] + lower[width - 1]);
}

void ssimulacra2_halve(const float *light, size_t height, size_t width, float *halved) {
    for (int c = 0; c < COLOURS; c++)
        for (size_t y = 0; y < height; y += 2, halved += (width + 1) / 2) {
            const float *upper = light + (c * height + y) * width;
            halve_rows(upper, y + 1 < height ? upper + width : upper, width, halved);
        }
}

/* ---- The XYB colour space ---- */

enum { LONG_CONE, MEDIUM_CONE, SHORT_CONE };

static const float ABSORBANCE[COLOURS][COLOURS] = {
    {0.30f, 0.622f, 0.078f},
    {0.23f, 0.692f, 0.078f},
    {0.24342269f, 0.20476744f, 0.55180987f},
};
static const float DARK = 0.0037930733f, DARK_ROOT = 0.15595420f;
static const float Y_OFFSET = 0.01f, X_GAIN = 14, X_OFFSET = 0.42f, B_OFFSET = 0.55f;

/* Of a positive x, to a float's precision. Unlike cbrtf, it vectorises and is the same in every C library.
 * A float's bits are nearly its logarithm, which gives x^(-1/3) within 4% for Newton's method to refine. */
INLINE float cube_root(float x) {
    enum { GUESS_BITS = 0x54a21d2a, NEWTON_STEPS = 3 };
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits = GUESS_BITS - (int32_t)((float)bits * (1.0f / 3));
    float inverse, third = x * (1.0f / 3);
    memcpy(&inverse, &bits, sizeof inverse);
    for (int step = 0; step < NEWTON_STEPS; step++) inverse *= 4.0f / 3 - (third * inverse) * (inverse * inverse);
    return x * (inverse * inverse);
}

INLINE float response(int cone, const float *light, size_t pixels) {
    const float *share = ABSORBANCE[cone];
    return cube_root((share[0] * light[0] + share[1] * light[pixels]) + (share[2] * light[2 * pixels] + DARK));
}

INLINE void fill_opponents(const float *restrict light, size_t pixels, int count, float *restrict planes) {
    for (size_t i = 0; i < pixels; i++) {
        float l = response(LONG_CONE, light + i, pixels), m = response(MEDIUM_CONE, light + i, pixels);
        float mean = 0.5f * (l + m);
        planes[i] = mean + (Y_OFFSET - DARK_ROOT);
        if (count > 1) planes[pixels + i] = 0.5f * X_GAIN * (l - m) + X_OFFSET;
        if (count > 2) planes[2 * pixels + i] = response(SHORT_CONE, light + i, pixels) - mean + B_OFFSET;
    }
}

INLINE void opponents(const float *light, size_t pixels, int count, float *planes) {
    if (count == 1) fill_opponents(light, pixels, 1, planes);
    else if (count == 2) fill_opponents(light, pixels, 2, planes);
    else fill_opponents(light, pixels, COLOURS, planes);
}

AVX2 static void opponents_avx2(const float *light, size_t pixels, int count, float *planes) {
    opponents(light, pixels, count, planes);
}

void ssimulacra2_opponents(const float *light, size_t pixels, int count, float *planes) {
    if (vq_avx2) opponents_avx2(light, pixels, count, planes);
    else opponents(light, pixels, count, planes);
}

/* ---- The error maps ----
 *
 * The definition blurs x, y, x^2, y^2 and xy, and subtracts numbers that are nearly equal, which floats do badly.
 * The same maps follow from four blurs, of the planes' sum and difference and of their squares. There a small
 * error stays precise, and none gives exactly 0. */

enum { SUM, DIFFERENCE, SUM_SQUARED, DIFFERENCE_SQUARED, MOMENTS };
enum { TAPS = 2 * BLUR_REACH + 1, LANES = 8 };

/* A Gaussian with a deviation of 1.5, from its centre outwards. */
static const float BELL[BLUR_REACH + 1] = {0.26601172f,  0.21300554f,   0.10936069f,
                                           0.036000772f, 0.0075987581f, 0.0010283801f};
static const float CONTRAST_FLOOR = 0.0009f;
static const float LEAST_ERROR = 1e-9f; /* the fourth power of less is a denormal, which some CPUs are slow at */

typedef struct {
    const float *original, *candidate;
    int32_t height, width;
    VqRegion region;
    size_t length;       /* of the rows below: the region's width, rounded up to LANES */
    float *padded;       /* MOMENTS rows, each longer by the blur's reach at both ends */
    float *across[TAPS]; /* for the latest rows of the planes, oldest first: MOMENTS rows blurred across */
    float *blurred;      /* MOMENTS rows */
    float *maps;         /* ERROR_MAPS rows */
} Comparison;

INLINE size_t padded_length(size_t length) { return length + 2 * LANES; }

INLINE void fill_moments(const float *original, const float *candidate, size_t count, float *restrict sum,
                         float *restrict difference, float *restrict sum_squared, float *restrict difference_squared) {
    for (size_t x = 0; x < count; x++) {
        float both = candidate[x] + original[x], error = candidate[x] - original[x];
        sum[x] = both, difference[x] = error;
        sum_squared[x] = both * both, difference_squared[x] = error * error;
    }
}

INLINE void blur(float *const rows[TAPS], size_t length, float *restrict blurred) {
    for (size_t x = 0; x < length; x++) {
        float total = BELL[0] * rows[BLUR_REACH][x];
        for (int t = 1; t <= BLUR_REACH; t++) total += BELL[t] * (rows[BLUR_REACH - t][x] + rows[BLUR_REACH + t][x]);
        blurred[x] = total;
    }
}

/* Row y of the planes takes the place of the oldest in `across`. */
INLINE void take_row(Comparison *c, int32_t y) {
    if (y < 0) y = -1 - y;
    if (y >= c->height) y = c->height - 1 - (y - c->height);
    int32_t left = c->region.x - BLUR_REACH, first = max32(left, 0);
    int32_t end = min32(c->region.x + c->region.width, c->width - BLUR_REACH) + BLUR_REACH;
    size_t at = (size_t)y * c->width + first, gap = padded_length(c->length);
    float *to = c->padded + (first - left), *newest = c->across[0];
    fill_moments(c->original + at, c->candidate + at, end - first, to + SUM * gap, to + DIFFERENCE * gap,
                 to + SUM_SQUARED * gap, to + DIFFERENCE_SQUARED * gap);
    memmove(c->across, c->across + 1, (TAPS - 1) * sizeof *c->across);
    c->across[TAPS - 1] = newest;
    for (int moment = 0; moment < MOMENTS; moment++) {
        float *shifted[TAPS];
        for (int t = 0; t < TAPS; t++) shifted[t] = c->padded + moment * gap + t;
        blur(shifted, c->length, newest + moment * c->length);
    }
}

INLINE float positive_part(float error) { return error > LEAST_ERROR ? error : 0; }

INLINE void fill_maps(const float *original, const float *candidate, const float *blurred, size_t length, size_t count,
                      float *restrict dissimilarity, float *restrict added, float *restrict lost) {
    for (size_t x = 0; x < count; x++) {
        float sum = blurred[SUM * length + x], difference = blurred[DIFFERENCE * length + x];
        float shift = difference * difference, noise = blurred[DIFFERENCE_SQUARED * length + x] - shift;
        float variances = 0.5f * (blurred[SUM_SQUARED * length + x] - sum * sum + noise);
        dissimilarity[x] = positive_part(shift + (1 - shift) * noise / (variances + CONTRAST_FLOOR));

        float original_edge = fabsf(original[x] - 0.5f * (sum - difference));
        float candidate_edge = fabsf(candidate[x] - 0.5f * (sum + difference));
        float growth = (candidate_edge - original_edge) / (1 + original_edge);
        added[x] = positive_part(growth), lost[x] = positive_part(-growth);
    }
}

/* In LANES running sums on every CPU, so that they round alike. */
INLINE void add_map(const float *map, size_t length, double *sum, double *fourth_powers) {
    typedef float Lanes __attribute__((vector_size(LANES * sizeof(float))));
    Lanes firsts = {0}, fourths = {0}, errors;
    for (size_t x = 0; x < length; x += LANES) {
        memcpy(&errors, map + x, sizeof errors);
        firsts += errors;
        fourths += (errors * errors) * (errors * errors);
    }
    float first = 0, fourth = 0;
    for (int lane = 0; lane < LANES; lane++) first += firsts[lane], fourth += fourths[lane];
    *sum += first, *fourth_powers += fourth;
}

INLINE void compare(Comparison *c, double *sums) {
    size_t length = c->length;
    for (int32_t row = -2 * BLUR_REACH; row < c->region.height; row++) {
        take_row(c, c->region.y + row + BLUR_REACH);
        if (row < 0) continue;
        blur(c->across, MOMENTS * length, c->blurred);
        size_t at = (size_t)(c->region.y + row) * c->width + c->region.x;
        fill_maps(c->original + at, c->candidate + at, c->blurred, length, c->region.width, c->maps, c->maps + length,
                  c->maps + 2 * length);
        for (int map = 0; map < ERROR_MAPS; map++)
            add_map(c->maps + map * length, length, &sums[map], &sums[ERROR_MAPS + map]);
    }
}

AVX2 static void compare_avx2(Comparison *c, double *sums) { compare(c, sums); }

VqStatus ssimulacra2_errors(const float *original, const float *candidate, int32_t height, int32_t width,
                            VqRegion region, double sums[2 * ERROR_MAPS]) {
    size_t length = ((size_t)region.width + LANES - 1) / LANES * LANES;
    size_t floats = MOMENTS * (padded_length(length) + (TAPS + 1) * length) + ERROR_MAPS * length;
    size_t bytes = (floats * sizeof(float) + LINE - 1) / LINE * LINE;
    float *rows = aligned_alloc(LINE, bytes);
    if (!rows) return out_of_memory();
    Comparison c = {original, candidate, height, width, region, length, .padded = memset(rows, 0, bytes)};
    c.maps = c.padded + MOMENTS * padded_length(length);
    c.blurred = c.maps + ERROR_MAPS * length;
    for (int t = 0; t < TAPS; t++) c.across[t] = c.blurred + (t + 1) * MOMENTS * length;
    memset(sums, 0, 2 * ERROR_MAPS * sizeof *sums);
    if (vq_avx2) compare_avx2(&c, sums);
    else compare(&c, sums);
    free(rows);
    return success();
}
