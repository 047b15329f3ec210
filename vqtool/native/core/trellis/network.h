/* The predictor's network, in fixed point, over a batch of coefficients.
 *
 *     responses = filters × signed inputs                (linear, so they turn with the picture's sign)
 *     outputs   = layers(|responses|, unsigned inputs)   (ReLU between layers)
 *     mean      = Σ outputs[k] × responses[k]            (all outputs but the last two)
 *
 * The last two outputs are the residual's shape and the logarithm of its scale. Inputs, responses and
 * outputs are Q8 and weights Q12. Sums wrap at 32 bits, and each layer saturates to 16. */
#ifndef VQ_NETWORK_H
#define VQ_NETWORK_H

#include "core/common/base.h"

enum { LANES = 16, WIDEST = 192, MOST_LAYERS = 6, BATCH = 32, WEIGHT_FRACTION = 12 };

/* Both sizes are multiples of LANES, up to WIDEST. */
typedef struct {
    int inputs, outputs;
    const int16_t *weights; /* outputs × inputs */
    const int16_t *packed;  /* the same, in the order that the AVX2 kernel reads */
    int32_t bias[WIDEST];   /* Q20, with the half that rounds */
} Dense;

/* A network's sizes are listed as: signed inputs, unsigned inputs, filters, then each layer's outputs. Its
 * weights are the filters', then each layer's weights and biases. */
enum { FIXED_SIZES = 3 };

INLINE int layer_inputs(const int16_t *sizes, int layer) { return layer ? sizes[layer + 2] : sizes[1] + sizes[2]; }

INLINE bool sizes_are_sound(const int16_t *sizes, int64_t depth) {
    if (depth < 1 || depth > MOST_LAYERS) return false;
    for (int i = 0; i < FIXED_SIZES + depth; i++)
        if (sizes[i] < LANES || sizes[i] % LANES || sizes[i] > WIDEST - LANES) return false;
    return layer_inputs(sizes, 0) <= WIDEST - LANES && sizes[FIXED_SIZES + depth - 1] <= sizes[2];
}

INLINE int count_weights(const int16_t *sizes, int depth) {
    int count = sizes[0] * sizes[2];
    for (int i = 0; i < depth; i++) count += (layer_inputs(sizes, i) + 1) * sizes[FIXED_SIZES + i];
    return count;
}

#if VQ_X86
/* The sum of the lanes in each of four vectors. */
AVX2 INLINE __m128i add_across(const __m256i *sums) {
    __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
    return _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
}
#endif

typedef struct {
    int depth;
    Dense filters, layers[MOST_LAYERS];
} Network;

/* A row of `second` has room for the responses' magnitudes, and then holds the unsigned inputs. */
typedef struct {
    int16_t first[BATCH][WIDEST], second[BATCH][WIDEST], responses[BATCH][WIDEST];
    int32_t means[BATCH], shapes[BATCH], scales[BATCH]; /* the means are Q16 */
} Batch;

/* `packed` has room for as many weights; it and `weights` must outlive the layer. */
void dense_init(Dense *dense, int inputs, int outputs, const int16_t *weights, const int16_t *bias,
                int16_t *packed);

/* From the signed inputs in `first` and the unsigned ones in `second`, both of which it overwrites. */
void network_run(const Network *network, Batch *batch, int count);

#endif
