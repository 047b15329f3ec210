/* What gradient.h declares. */
#include "gradient.h"

#include "core/common/calls.h"
#include "core/trellis/network.h"
#include "matrix.h"

static const float HALF_CELL = 0.35f, NARROW = 0.7f, BROAD = 2.0f, SHAPE_CENTRE = -1.5f;
static const float ERROR_WEIGHT = 1.2f, ERROR_CAP = 0.5f, LEAST_CHANCE = 1e-7f;
static const float LOG2_E = 1.44269504f, LN_2 = 0.693147181f;

enum { ROW = WIDEST + LANES }; /* an odd number of cache lines, so that rows spread over the cache */
typedef float Row[ROW];

typedef struct {
    const int16_t *sizes;
    Examples examples;
    const float *weights;
    float *transposed, *gradient;
    int depth;
    int starts[MOST_LAYERS];
    double loss;
    _Alignas(LINE) Row signed_inputs[CHUNK], responses[CHUNK], response_slopes[CHUNK];
    Row values[MOST_LAYERS + 1][CHUNK], slopes[2][CHUNK];
} Fit;

INLINE Factor by_rows(Row *rows) { return (Factor){rows[0], ROW, 1}; }
INLINE Factor by_columns(Row *rows) { return (Factor){rows[0], 1, ROW}; }

INLINE float bounded(float x, float limit) { return x < limit ? (x > -limit ? x : -limit) : limit; }

/* Good to five digits, and unlike the C library's the same everywhere. */
INLINE float power_of_two(float x) {
    x = bounded(x, 60);
    int32_t whole = (int32_t)(x + 64.5f) - 64, bits = (whole + 127) << 23;
    float f = (x - (float)whole) * LN_2, power;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + f * (1 + f * (0.5f + f * (1 / 6.0f + f * (1 / 24.0f + f * (1 / 120.0f))))));
}

INLINE float logarithm(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    int32_t whole = (bits >> 23) - 127;
    bits = (bits & 0x7fffff) | 127 << 23;
    memcpy(&x, &bits, sizeof x);
    float z = (x - 1) / (x + 1), square = z * z;
    return (float)whole * LN_2 + 2 * z * (1 + square * (1 / 3.0f + square * (0.2f + square * (1 / 7.0f))));
}

INLINE float sigmoid(float x) { return 1 / (1 + power_of_two(-x * LOG2_E)); }

/* A logistic density's mass in the cell around an error, and its slopes in the error and in ln(scale). */
typedef struct {
    float mass, by_error, by_scale;
} Cell;

INLINE Cell cell_of(float error, float inverse_scale) {
    float near = (HALF_CELL - error) * inverse_scale, far = (-HALF_CELL - error) * inverse_scale;
    float a = sigmoid(near), b = sigmoid(far), slope_a = a * (1 - a), slope_b = b * (1 - b);
    return (Cell){a - b, (slope_b - slope_a) * inverse_scale, slope_b * far - slope_a * near};
}

/* From each residual (in steps), log2 of its scale and its shape, to the loss's slope in each. */
INLINE float score(float *restrict residuals, float *restrict scales, float *restrict shapes) {
    float losses[CHUNK], sum = 0;
    for (int n = 0; n < CHUNK; n++) {
        float error = bounded(__builtin_fabsf(residuals[n]), 1e6f), inverse = power_of_two(-bounded(scales[n], 16));
        float share = sigmoid(shapes[n] + SHAPE_CENTRE), capped = error < ERROR_CAP ? error : ERROR_CAP;
        Cell narrow = cell_of(error, inverse * (1 / NARROW)), broad = cell_of(error, inverse * (1 / BROAD));
        float chance = narrow.mass + share * (broad.mass - narrow.mass) + LEAST_CHANCE, per_chance = -1 / chance;
        float by_error = per_chance * (narrow.by_error + share * (broad.by_error - narrow.by_error));
        by_error += error < ERROR_CAP ? 2 * ERROR_WEIGHT * error : 0;
        losses[n] = ERROR_WEIGHT * capped * capped - logarithm(chance);
        residuals[n] = __builtin_copysignf(1, residuals[n]) * by_error;
        scales[n] = per_chance * (narrow.by_scale + share * (broad.by_scale - narrow.by_scale)) * LN_2;
        shapes[n] = per_chance * (broad.mass - narrow.mass) * share * (1 - share);
    }
    for (int n = 0; n < CHUNK; n++) sum += losses[n];
    return sum;
}

INLINE void forward(Fit *fit, const int32_t *picks) {
    int signed_inputs = fit->sizes[0] & -LANES, unsigned_inputs = fit->sizes[1] & -LANES,
        filters = fit->sizes[2] & -LANES;
    for (int n = 0; n < CHUNK; n++) {
        const int16_t *row = fit->examples.inputs + (ptrdiff_t)picks[n] * (signed_inputs + unsigned_inputs);
        for (int i = 0; i < signed_inputs; i++) fit->signed_inputs[n][i] = row[i] * (1 / 256.0f);
        for (int i = 0; i < unsigned_inputs; i++)
            fit->values[0][n][filters + i] = row[signed_inputs + i] * (1 / 256.0f);
    }
    multiply(fit->responses[0], ROW, NULL, 0, by_rows(fit->signed_inputs), fit->transposed, filters, CHUNK,
             signed_inputs, filters);
    for (int n = 0; n < CHUNK; n++)
        for (int k = 0; k < filters; k++) fit->values[0][n][k] = __builtin_fabsf(fit->responses[n][k]);
    for (int layer = 0; layer < fit->depth; layer++) {
        int inputs = layer_inputs(fit->sizes, layer), outputs = fit->sizes[FIXED_SIZES + layer] & -LANES,
            at = fit->starts[layer];
        Row *out = fit->values[layer + 1];
        multiply(out[0], ROW, fit->weights + at + inputs * outputs, 0, by_rows(fit->values[layer]),
                 fit->transposed + at, outputs, CHUNK, inputs, outputs);
        for (int n = 0; layer + 1 < fit->depth && n < CHUNK; n++)
            for (int k = 0; k < outputs; k++) out[n][k] = out[n][k] > 0 ? out[n][k] : 0;
    }
}

/* Leaves the loss's slopes in the last layer's outputs, and the mean's share of those in the responses. */
INLINE void output_slopes(Fit *fit, const int32_t *picks, Row *slopes) {
    int outputs = fit->sizes[FIXED_SIZES + fit->depth - 1] & -LANES, gates = outputs - 2;
    Row *out = fit->values[fit->depth];
    float residuals[CHUNK], scales[CHUNK], shapes[CHUNK], units[CHUNK];
    for (int n = 0; n < CHUNK; n++) {
        int32_t total = max32(fit->examples.totals[picks[n]], 1);
        shapes[n] = out[n][gates], scales[n] = out[n][gates + 1] + (float)log_of(total) / 256 - 11;
        out[n][gates] = out[n][gates + 1] = 0;
        Four low = {0}, high = {0};
        for (int k = 0; k < outputs; k += 8) {
            low += *(Four *)&out[n][k] * *(Four *)&fit->responses[n][k];
            high += *(Four *)&out[n][k + 4] * *(Four *)&fit->responses[n][k + 4];
        }
        units[n] = (float)total / (64 * 32);
        float mean = ((low[0] + low[1]) + (low[2] + low[3])) + ((high[0] + high[1]) + (high[2] + high[3]));
        residuals[n] = (float)fit->examples.targets[picks[n]] / 32 - mean * units[n];
    }
    fit->loss += score(residuals, scales, shapes);
    for (int n = 0; n < CHUNK; n++) {
        float by_mean = -residuals[n] * units[n];
        for (int k = 0; k < outputs; k++)
            slopes[n][k] = by_mean * fit->responses[n][k], fit->response_slopes[n][k] = by_mean * out[n][k];
        slopes[n][gates] = shapes[n], slopes[n][gates + 1] = scales[n];
    }
}

INLINE void backward(Fit *fit, Row *slopes, Row *earlier) {
    int signed_inputs = fit->sizes[0], filters = fit->sizes[2] & -LANES;
    for (int layer = fit->depth - 1; layer >= 0; layer--) {
        int inputs = layer_inputs(fit->sizes, layer) & -LANES, outputs = fit->sizes[FIXED_SIZES + layer] & -LANES;
        float *weights = fit->gradient + fit->starts[layer], *restrict bias = weights + inputs * outputs;
        Row *in = fit->values[layer], *done = slopes;
        multiply(weights, inputs, weights, inputs, by_columns(slopes), in[0], ROW, outputs, CHUNK, inputs);
        multiply(earlier[0], ROW, NULL, 0, by_rows(slopes), fit->weights + fit->starts[layer], inputs, CHUNK,
                 outputs, layer ? inputs : filters);
        for (int n = 0; n < CHUNK; n++) {
            for (int k = 0; k < outputs; k++) bias[k] += slopes[n][k];
            for (int k = 0; layer && k < inputs; k++) {
                float slope = earlier[n][k];
                earlier[n][k] = in[n][k] > 0 ? slope : 0;
            }
        }
        slopes = earlier, earlier = done;
    }
    /* Past the last layer's width, response_slopes stays zero. */
    for (int n = 0; n < CHUNK; n++)
        for (int k = 0; k < filters; k++)
            slopes[n][k] = slopes[n][k] * __builtin_copysignf(1, fit->responses[n][k]) + fit->response_slopes[n][k];
    multiply(fit->gradient, signed_inputs, fit->gradient, signed_inputs, by_columns(slopes), fit->signed_inputs[0],
             ROW, filters, CHUNK, signed_inputs);
}

/* The picks are shuffled, so without this every row would wait for the memory. */
INLINE void fetch_ahead(const Fit *fit, const int32_t *picks) {
    int width = fit->sizes[0] + fit->sizes[1];
    for (int n = 0; n < CHUNK; n++) {
        const int16_t *row = fit->examples.inputs + (ptrdiff_t)picks[n] * width;
        for (int i = 0; i < width + LINE / 2 - 1; i += LINE / 2) __builtin_prefetch(row + min32(i, width - 1));
        __builtin_prefetch(fit->examples.totals + picks[n]), __builtin_prefetch(fit->examples.targets + picks[n]);
    }
}

INLINE void accumulate(Fit *fit) {
    transpose(fit->transposed, fit->weights, fit->sizes[2], fit->sizes[0]);
    for (int layer = 0; layer < fit->depth; layer++) {
        int at = fit->starts[layer] = count_weights(fit->sizes, layer);
        transpose(fit->transposed + at, fit->weights + at, fit->sizes[FIXED_SIZES + layer],
                  layer_inputs(fit->sizes, layer));
    }
    for (int first = 0; first < fit->examples.count; first += CHUNK) {
        forward(fit, fit->examples.picks + first);
        if (first + CHUNK < fit->examples.count) fetch_ahead(fit, fit->examples.picks + first + CHUNK);
        output_slopes(fit, fit->examples.picks + first, fit->slopes[0]);
        backward(fit, fit->slopes[0], fit->slopes[1]);
    }
}

AVX2 static void accumulate_avx2(Fit *fit) { accumulate(fit); }

VqStatus gradient_of_loss(const int16_t *sizes, int depth, const float *weights, Examples examples, float *gradient,
                          double *loss) {
    size_t weight_bytes = (size_t)count_weights(sizes, depth) * sizeof(float); /* whole lines, as sizes are of LANES */
    Fit *fit = aligned_alloc(LINE, sizeof *fit + weight_bytes);
    if (!fit) return out_of_memory();
    memset(fit, 0, sizeof *fit);
    fit->sizes = sizes, fit->depth = depth, fit->weights = weights, fit->examples = examples;
    fit->transposed = (float *)(fit + 1), fit->gradient = memset(gradient, 0, weight_bytes);
    if (vq_avx2) accumulate_avx2(fit);
    else accumulate(fit);
    *loss = fit->loss;
    free(fit);
    return success();
}
