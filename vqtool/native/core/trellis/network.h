/* The predictor's network, in fixed point.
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

enum { LANES = 16, WIDEST = 192, MOST_LAYERS = 6, WEIGHT_FRACTION = 12 };

/* Both sizes are multiples of LANES, up to WIDEST. */
typedef struct {
    int inputs, outputs;
    const int16_t *weights; /* outputs × inputs */
    int32_t bias[WIDEST];   /* Q20, with the half that rounds */
} Dense;

typedef struct {
    int depth;
    Dense filters, layers[MOST_LAYERS];
} Network;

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

INLINE void dense_init(Dense *dense, int inputs, int outputs, const int16_t *weights, const int16_t *bias) {
    dense->inputs = inputs, dense->outputs = outputs, dense->weights = weights;
    for (int o = 0; o < outputs; o++)
        dense->bias[o] = (bias ? bias[o] * (1 << WEIGHT_FRACTION) : 0) + (1 << (WEIGHT_FRACTION - 1));
}

/* `weights` must outlive the network. */
INLINE void network_init(Network *network, const int16_t *sizes, int depth, const int16_t *weights) {
    network->depth = depth;
    dense_init(&network->filters, sizes[0], sizes[2], weights, NULL);
    weights += sizes[0] * sizes[2];
    for (int i = 0; i < depth; i++) {
        int inputs = layer_inputs(sizes, i), outputs = sizes[FIXED_SIZES + i];
        dense_init(&network->layers[i], inputs, outputs, weights, weights + inputs * outputs);
        weights += (inputs + 1) * outputs;
    }
}

#endif
