/* The gradient of the predictor's loss, in floating point, for the network that network.h describes.
 *
 * The loss is a residual's code length in nats, under two logistic densities mixed by the shape output,
 * plus its squared error up to where the quantiser would step in. */
#ifndef VQ_GRADIENT_H
#define VQ_GRADIENT_H

#include "core/common/base.h"

enum { CHUNK = 64 };

/* An example is a row of `inputs`, with its total and its target. `picks` lists `count` rows, a multiple of CHUNK. */
typedef struct {
    const int16_t *inputs;
    const int32_t *totals, *targets, *picks;
    int count;
} Examples;

/* Sums the loss over the picked examples, and its slope in each weight. The sizes must be sound. */
VqStatus gradient_of_loss(const int16_t *sizes, int depth, const float *weights, Examples examples, float *gradient,
                          double *loss);

#endif
