/* One step of descent for one matrix of weights: Adam, in the eigenbases of its gradients' moments along
 * the rows and along the columns (SOAP; Vyas and others, 2024). A coefficient's neighbours are strongly
 * correlated, which slows plain Adam many times over. */
#ifndef VQ_SOAP_H
#define VQ_SOAP_H

#include "core/common/base.h"

enum { SIDE_MULTIPLE = 16, LONGEST_SIDE = 256 };

/* The rows or the columns. Each matrix is `length` square; `basis` has a vector to a row. */
typedef struct {
    int length;
    float *moments, *basis, *transposed;
} Side;

/* `averages` is two matrices of the weights' shape. The bases first move by so many `turns` of orthogonal iteration. */
VqStatus soap_step(Side rows, Side columns, float *averages, float *weights, const float *slope, float rate,
                   int turns);

#endif
