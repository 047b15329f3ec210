/* Designs the linear mode's filters by Lloyd's algorithm. Only an encoder needs this.
 *
 * A block is summed up by the moments of its taps and its target, which give its squared error under any filter.
 * Each block takes its best filter, and each filter is fitted to its blocks again by least squares.
 * Every sum is made in a fixed order, so every machine finds the same. */
#include "planes.h"

enum {
    SAMPLED = BLOCK * BLOCK,
    BUSY_TAPS = 6,
    BLOCKS_PER_FILTER = 24,
    TRAINING_BLOCKS = 1024,
    ROUNDS = 6,
    MOST_MOMENTS = (MOST_TAPS + 1) * (MOST_TAPS + 2) / 2 + 7,
};

static const double RIDGE = 0.01, RELATIVE_RIDGE = 1e-5; /* the second outweighs the rounding of the moments */
static const float LEAST_ERROR = 0.25f;

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

typedef struct {
    int taps, stride;
    int32_t blocks;
    float *moments; /* for each block a lower triangle, of the taps and then the target, padded to the stride */
    float products[MOST_FILTERS][MOST_MOMENTS]; /* what each moment adds to a filter's squared error */
    double sums[MOST_FILTERS][MOST_MOMENTS];
} Design;

/* The count is a multiple of 8. */
static float dot(const float *a, const float *b, int count) {
    Four even = {0}, odd = {0};
    for (int i = 0; i < count; i += 8) {
        even += *(const Four *)(a + i) * *(const Four *)(b + i);
        odd += *(const Four *)(a + i + 4) * *(const Four *)(b + i + 4);
    }
    even += odd;
    return (even[0] + even[1]) + (even[2] + even[3]);
}

static int triangle(int row, int column) { return row * (row + 1) / 2 + column; }

/* ---- The blocks' moments ---- */

/* A sample counts for less where the picture is busy, or a block's edges would drown its smooth parts. */
static void sample_row(const Tap *taps, int terms, int32_t x, int32_t count, float *samples) {
    float busy[BLOCK] = {0}, shares[BLOCK];
    for (int i = 0; i < BUSY_TAPS; i++)
        for (int32_t k = 0; k < count; k++) busy[k] += (float)abs(taps[i].sample[x + k] - taps[i].origin[x + k]);
    for (int k = 0; k < BLOCK; k++) shares[k] = __builtin_sqrtf(BUSY_TAPS / (BUSY_TAPS + busy[k]));
    for (int i = 0; i < terms; i++)
        for (int32_t k = 0; k < count; k++)
            samples[i * SAMPLED + k] = shares[k] * (float)(taps[i].sample[x + k] - taps[i].origin[x + k]);
}

static void sum_block(float *samples, int terms, float *moments) {
    for (int i = 0; i < terms; i++)
        for (int j = 0; j <= i; j++) *moments++ = dot(samples + i * SAMPLED, samples + j * SAMPLED, SAMPLED);
    memset(samples, 0, (size_t)terms * SAMPLED * sizeof *samples);
}

static bool measure_blocks(Design *design, Planes *planes, const Source *source, const Source *reference, int c) {
    VqGeometry tile = source->geometry;
    int32_t across = count_parts(tile.width, BLOCK), terms = design->taps + 1;
    Colour *row = allocate_row(tile);
    float *samples = calloc((size_t)across * (size_t)terms * SAMPLED, sizeof *samples), *moments = design->moments;
    bool has_memory = row && samples;
    for (int32_t y = 0; has_memory && y < tile.height; y++) {
        planes_move_down(planes, source, reference, y, row);
        Tap taps[MOST_TAPS + 1];
        taps[planes_taps(planes, c, taps)] = (Tap){planes->rows[c][0], planes->rows[c][1]};
        for (int32_t x = 0; y >= PLANE_ROWS - 1 && x < tile.width; x += BLOCK)
            sample_row(taps, terms, x, min32(BLOCK, tile.width - x),
                       samples + x / BLOCK * terms * SAMPLED + y % BLOCK * BLOCK);
        for (int32_t i = 0; (y % BLOCK == BLOCK - 1 || y == tile.height - 1) && i < across; i++) {
            sum_block(samples + i * terms * SAMPLED, terms, moments);
            moments += design->stride;
        }
    }
    free(samples);
    free(row);
    return has_memory;
}

/* ---- Lloyd's algorithm ---- */

/* By elimination, which spoils the moments. */
static void solve(double *moments, int taps, int32_t *weights) {
    const double most = (1 << (WEIGHT_BITS - 1)) - 1;
    for (int k = 0; k < taps; k++) moments[triangle(k, k)] += RIDGE + RELATIVE_RIDGE * moments[triangle(k, k)];
    for (int k = 0; k < taps; k++)
        for (int i = k + 1; i <= taps; i++) {
            double factor = moments[triangle(i, k)] / moments[triangle(k, k)];
            for (int j = k + 1; j <= i; j++) moments[triangle(i, j)] -= factor * moments[triangle(j, k)];
        }
    for (int k = taps - 1; k >= 0; k--) {
        double weight = moments[triangle(taps, k)] * (1 << WEIGHT_SHIFT);
        for (int i = k + 1; i < taps; i++) weight -= moments[triangle(i, k)] * weights[i];
        weight /= moments[triangle(k, k)];
        weights[k] = (int32_t)(weight > most ? most : weight > -most ? weight + (weight < 0 ? -0.5 : 0.5) : -most);
    }
}

static void multiply_weights(const int32_t *weights, int taps, float *products) {
    float terms[MOST_TAPS + 1];
    for (int i = 0; i <= taps; i++) terms[i] = i < taps ? (float)weights[i] / (1 << WEIGHT_SHIFT) : -1;
    for (int i = 0; i <= taps; i++)
        for (int j = 0; j <= i; j++) *products++ = terms[i] * terms[j] * (i == j ? 1 : 2);
}

static float error_of(const Design *design, int32_t block, int filter) {
    float error = dot(design->moments + (size_t)block * design->stride, design->products[filter], design->stride);
    return LEAST_ERROR + (error > 0 ? error : 0);
}

/* Bits go with the logarithm of a block's error, so it counts in inverse proportion to that. */
static void fit_filters(Design *design, int32_t step, Filters *filters) {
    memset(design->sums, 0, sizeof design->sums);
    for (int32_t block = 0; block < design->blocks; block += step) {
        int filter = filters->choices[block];
        const float *moments = design->moments + (size_t)block * design->stride;
        double share = 1 / error_of(design, block, filter);
        for (int i = 0; i < design->stride; i++) design->sums[filter][i] += share * moments[i];
    }
    for (int filter = 0; filter < filters->count; filter++) {
        solve(design->sums[filter], design->taps, filters->weights[filter]);
        multiply_weights(filters->weights[filter], design->taps, design->products[filter]);
    }
}

static void choose_filters(const Design *design, int32_t step, Filters *filters) {
    for (int32_t block = 0; block < design->blocks; block += step) {
        float least = 0;
        for (int filter = 0; filter < filters->count; filter++) {
            float error = error_of(design, block, filter);
            if (!filter || error < least) least = error, filters->choices[block] = (uint8_t)filter;
        }
    }
}

/* At first each filter has a band of the tile. */
static void run_lloyd(Design *design, Filters *filters) {
    int32_t step = design->blocks / TRAINING_BLOCKS | 1;
    filters->count = clamp32(design->blocks / BLOCKS_PER_FILTER, 1, MOST_FILTERS);
    for (int32_t block = 0; block < design->blocks; block++)
        filters->choices[block] = (uint8_t)(block * filters->count / design->blocks);
    for (int filter = 0; filter < filters->count; filter++)
        multiply_weights(filters->weights[filter], design->taps, design->products[filter]);
    for (int round = 1; round <= ROUNDS; round++) {
        fit_filters(design, step, filters);
        choose_filters(design, round < ROUNDS ? step : 1, filters);
    }
}

bool exact_design_filters(const Source *source, const Source *reference, int c, Filters *filters) {
    Planes planes;
    Design *design = calloc(1, sizeof *design);
    bool has_memory = planes_start(&planes, source->geometry, reference->samples) && design;
    if (has_memory) {
        design->taps = count_taps(&planes, c);
        design->stride = (triangle(design->taps + 1, 0) + 7) & -8;
        design->blocks = count_blocks(source->geometry);
        design->moments = calloc((size_t)design->blocks * (size_t)design->stride, sizeof(float));
        has_memory = design->moments && measure_blocks(design, &planes, source, reference, c);
        if (has_memory) run_lloyd(design, filters);
        free(design->moments);
    }
    free(design);
    free(planes.memory);
    return has_memory;
}
