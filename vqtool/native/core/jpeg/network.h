/* The networks that predict a coefficient's distribution: one for each of the 64, in fixed point.
 *
 *     responses = filters × signed taps               (linear, so they turn with the picture's sign)
 *     pools     = weights × |unsigned taps|
 *     features  = log(|responses|, pools), against the step; and the direct taps as they are
 *     outputs   = three layers(features)              (ReLU between them)
 *     mean      = Σ outputs[i] × responses[i]         (all outputs but the last two)
 *
 * The last two outputs give the scale, against the first pool, and the shape. Weights are in 4096ths. Sums wrap
 * at 32 bits, and each result saturates to 16. */
#ifndef VQ_JPEG_NETWORK_H
#define VQ_JPEG_NETWORK_H

#include "context.h"

enum { WIDEST = 128, WEIGHT_FRACTION = 12, LAYERS = 3 };

/* Each is a multiple of 4. There are as many outputs as filters. */
typedef struct {
    int16_t signed_taps, unsigned_taps, direct_taps, filters, pools, hidden[LAYERS - 1];
} Sizes;

/* A record holds a network's taps, its filters and pools, and then each layer's weights and biases. */
typedef struct {
    Sizes sizes;
    const int16_t *records;
    size_t record_size;
} Networks;

/* What a network worked out on its way, and then its prediction. */
typedef struct {
    Row pairs[WIDEST]; /* a layer's inputs, as the AVX2 kernel reads them */
    Row responses[WIDEST], features[WIDEST], hidden[LAYERS - 1][WIDEST], outputs[WIDEST];
    int32_t means[LANES]; /* times the step, in units of 2^−MEAN_FRACTION */
    int32_t scales[LANES], shapes[LANES];
} Prediction;

enum { MEAN_FRACTION = VALUE_FRACTION + FEATURE_FRACTION };

/* Checks a codebook's tables, which must outlive the networks. */
bool jpeg_load_networks(Networks *networks, VqJpegTable sizes, VqJpegTable records);

void jpeg_predict(const Networks *networks, const Context *context, int k, Prediction *prediction);

#endif
