/* The networks that network.h describes. */
#include "network.h"

enum {
    TOGETHER = 4, /* outputs or lanes that share one pass over their operands */
    AHEAD = 1024, /* weights. The 64 networks outgrow the nearest caches, and are read in order */
    SIZE_COUNT = sizeof(Sizes) / sizeof(int16_t),
    FLOOR_SHIFT = VALUE_FRACTION - 3, /* an eighth of a step is added before a logarithm is taken */
};

/* One product of a matrix and some rows. */
typedef struct {
    const int16_t *weights, *biases; /* outputs × inputs; and NULL, or one for each output */
    int inputs, outputs;
    const Row *rows;
    const int16_t *taps; /* which of the rows are the inputs; NULL for the first ones */
    bool takes_magnitudes;
    int16_t least;
} Dense;

typedef void DenseKernel(Dense dense, Row *pairs, Row *out);

INLINE int layer_inputs(const Sizes *sizes, int layer) {
    return layer ? sizes->hidden[layer - 1] : sizes->filters + sizes->pools + sizes->direct_taps;
}

INLINE int layer_outputs(const Sizes *sizes, int layer) {
    return layer < LAYERS - 1 ? sizes->hidden[layer] : sizes->filters;
}

bool jpeg_load_networks(Networks *networks, VqJpegTable sizes, VqJpegTable records) {
    if (sizes.count != SIZE_COUNT) return false;
    for (int i = 0; i < SIZE_COUNT; i++)
        if (sizes.values[i] < TOGETHER || sizes.values[i] > WIDEST || sizes.values[i] % TOGETHER) return false;
    Sizes *known = memcpy(&networks->sizes, sizes.values, sizeof(Sizes));
    int taps = known->signed_taps + known->unsigned_taps + known->direct_taps;
    int size = taps + known->filters * known->signed_taps + known->pools * known->unsigned_taps;
    for (int layer = 0; layer < LAYERS; layer++) size += (layer_inputs(known, layer) + 1) * layer_outputs(known, layer);
    networks->records = records.values, networks->record_size = (size_t)size;
    if (layer_inputs(known, 0) > WIDEST || records.count != AREA * networks->record_size) return false;
    for (int k = 0; k < AREA; k++)
        for (int i = 0; i < taps; i++)
            if (records.values[k * size + i] < 0 || records.values[k * size + i] >= CONTEXT_ROWS) return false;
    return true;
}

INLINE const Row *input_of(Dense dense, int i) { return &dense.rows[dense.taps ? dense.taps[i] : i]; }

INLINE int32_t first_sum(Dense dense, int output) {
    return (dense.biases ? dense.biases[output] * (1 << WEIGHT_FRACTION) : 0) + (1 << (WEIGHT_FRACTION - 1));
}

/* Each lane's inputs are laid side by side, which makes every sum a dot product that compilers vectorise. */
INLINE void dense_portable(Dense dense, Row *pairs, Row *out) {
    int16_t(*inputs)[WIDEST] = (int16_t(*)[WIDEST])pairs;
    for (int i = 0; i < dense.inputs; i++)
        for (int n = 0; n < LANES; n++) {
            int16_t input = input_of(dense, i)->lanes[n];
            inputs[n][i] = dense.takes_magnitudes ? (int16_t)abs(input) : input;
        }
    for (int output = 0; output < dense.outputs; output++)
        for (int first = 0; first < LANES; first += TOGETHER) {
            const int16_t *weights = dense.weights + output * dense.inputs;
            uint32_t sums[TOGETHER] = {0};
            for (int i = 0; i < dense.inputs; i++)
                for (int n = 0; n < TOGETHER; n++) sums[n] += (uint32_t)(weights[i] * inputs[first + n][i]);
            for (int n = 0; n < TOGETHER; n++) {
                int32_t sum = (int32_t)(sums[n] + (uint32_t)first_sum(dense, output));
                out[output].lanes[first + n] = (int16_t)clamp32(sum >> WEIGHT_FRACTION, dense.least, INT16_MAX);
            }
        }
}

#if VQ_X86
#include <immintrin.h>

/* One output's sums. Interleaving two rows deals the lanes out to two vectors, and packing brings them back. */
typedef struct {
    __m256i low, high;
} Sums;

AVX2 INLINE Sums first_sums(Dense dense, int output) {
    __m256i sum = _mm256_set1_epi32(first_sum(dense, output));
    return (Sums){sum, sum};
}

/* Left to itself, GCC adds into another register and copies every sum back on every turn. */
AVX2 INLINE __m256i added(__m256i sum, __m256i term) {
    __asm__("vpaddd %1, %0, %0" : "+x"(sum) : "x"(term));
    return sum;
}

AVX2 INLINE Sums add_pair(Sums sums, const int16_t *weights, const __m256i *pair) {
    int32_t both;
    memcpy(&both, weights, sizeof both);
    __m256i factors = _mm256_set1_epi32(both);
    return (Sums){added(sums.low, _mm256_madd_epi16(factors, pair[0])),
                  added(sums.high, _mm256_madd_epi16(factors, pair[1]))};
}

AVX2 INLINE void store_sums(Sums sums, int16_t least, Row *out) {
    __m256i row =
        _mm256_packs_epi32(_mm256_srai_epi32(sums.low, WEIGHT_FRACTION), _mm256_srai_epi32(sums.high, WEIGHT_FRACTION));
    _mm256_store_si256((__m256i *)out, _mm256_max_epi16(row, _mm256_set1_epi16(least)));
}

AVX2 INLINE __m256i load_input(Dense dense, int i) {
    __m256i row = _mm256_load_si256((const __m256i *)input_of(dense, i));
    return dense.takes_magnitudes ? _mm256_abs_epi16(row) : row;
}

AVX2 INLINE void dense_avx2(Dense dense, Row *pair_rows, Row *out) {
    __m256i *pairs = (__m256i *)pair_rows;
    ptrdiff_t inputs = dense.inputs;
#pragma GCC unroll 2
    for (int i = 0; i < (dense.inputs & -TOGETHER); i += 2) {
        __m256i even = load_input(dense, i), odd = load_input(dense, i + 1);
        pairs[i] = _mm256_unpacklo_epi16(even, odd), pairs[i + 1] = _mm256_unpackhi_epi16(even, odd);
    }
    for (int o = 0; o < dense.outputs; o += TOGETHER) {
        const int16_t *weights = dense.weights + o * inputs;
        uintptr_t ahead = (uintptr_t)weights + AHEAD * sizeof *weights; /* which may lie past the table */
        Sums a = first_sums(dense, o), b = first_sums(dense, o + 1), c = first_sums(dense, o + 2),
             d = first_sums(dense, o + 3);
        for (const __m256i *pair = pairs; pair < pairs + inputs;
             pair += 2, weights += 2, ahead += 2 * TOGETHER * sizeof *weights) {
            __builtin_prefetch((const void *)ahead);
            a = add_pair(a, weights, pair);
            b = add_pair(b, weights + inputs, pair);
            c = add_pair(c, weights + 2 * inputs, pair);
            d = add_pair(d, weights + 3 * inputs, pair);
        }
        store_sums(a, dense.least, out + o), store_sums(b, dense.least, out + o + 1);
        store_sums(c, dense.least, out + o + 2), store_sums(d, dense.least, out + o + 3);
    }
}
#else
#define dense_avx2 dense_portable
#endif

/* A feature is half a logarithm, which keeps it as small as the layers' other inputs. */
INLINE void take_logarithms(const Row *restrict rows, int count, int32_t step, Row *restrict features) {
    int32_t floor = step << FLOOR_SHIFT, unit = log_of(step << VALUE_FRACTION);
    for (int i = 0; i < count; i++)
#pragma GCC unroll 1
        for (int n = 0; n < LANES; n++)
            features[i].lanes[n] = (int16_t)(2 * (log_of(abs(rows[i].lanes[n]) + floor) - unit));
}

INLINE void conclude(const Sizes *sizes, Prediction *prediction) {
    uint32_t means[LANES] = {0};
    int gates = sizes->filters - 2;
    for (int i = 0; i < gates; i++)
#pragma GCC unroll 1
        for (int n = 0; n < LANES; n++)
            means[n] += (uint32_t)(prediction->outputs[i].lanes[n] * prediction->responses[i].lanes[n]);
    for (int n = 0; n < LANES; n++) {
        prediction->means[n] = (int32_t)means[n];
        prediction->scales[n] = prediction->outputs[gates].lanes[n] + prediction->features[sizes->filters].lanes[n];
        prediction->shapes[n] = prediction->outputs[gates + 1].lanes[n];
    }
}

INLINE void predict(const Networks *networks, const Context *context, int k, Prediction *prediction,
                    DenseKernel *dense) {
    const Sizes *sizes = &networks->sizes;
    const int16_t *signed_taps = networks->records + (size_t)k * networks->record_size;
    const int16_t *unsigned_taps = signed_taps + sizes->signed_taps,
                  *direct_taps = unsigned_taps + sizes->unsigned_taps;
    const int16_t *filters = direct_taps + sizes->direct_taps, *pools = filters + sizes->filters * sizes->signed_taps;
    int pooled = sizes->filters + sizes->pools;

    dense((Dense){filters, NULL, sizes->signed_taps, sizes->filters, context->rows, signed_taps, false, -INT16_MAX},
          prediction->pairs, prediction->responses);
    dense((Dense){pools, NULL, sizes->unsigned_taps, sizes->pools, context->rows, unsigned_taps, true, 0},
          prediction->pairs, prediction->responses + sizes->filters);
    take_logarithms(prediction->responses, pooled, context->steps[k], prediction->features);
    for (int i = 0; i < sizes->direct_taps; i++) prediction->features[pooled + i] = context->rows[direct_taps[i]];

    const int16_t *weights = pools + sizes->pools * sizes->unsigned_taps;
    const Row *in = prediction->features;
    for (int layer = 0; layer < LAYERS; layer++) {
        int inputs = layer_inputs(sizes, layer), outputs = layer_outputs(sizes, layer);
        bool is_last = layer == LAYERS - 1;
        Row *out = is_last ? prediction->outputs : prediction->hidden[layer];
        dense((Dense){weights, weights + inputs * outputs, inputs, outputs, in, NULL, false, is_last ? -INT16_MAX : 0},
              prediction->pairs, out);
        weights += (inputs + 1) * outputs, in = out;
    }
    conclude(sizes, prediction);
}

static void predict_portable(const Networks *networks, const Context *context, int k, Prediction *prediction) {
    predict(networks, context, k, prediction, dense_portable);
}
AVX2 static void predict_avx2(const Networks *networks, const Context *context, int k, Prediction *prediction) {
    predict(networks, context, k, prediction, dense_avx2);
}

void jpeg_predict(const Networks *networks, const Context *context, int k, Prediction *prediction) {
    (vq_avx2 ? predict_avx2 : predict_portable)(networks, context, k, prediction);
}
