/* Products of small matrices of floats, for training. Unlike a BLAS, these add every sum's terms in one
 * order, so a trained codebook depends on neither the threads nor the CPU. */
#ifndef VQ_MATRIX_H
#define VQ_MATRIX_H

#include "core/common/base.h"

enum { TILE = 4, TILE_COLUMNS = 16 }; /* a product's rows and columns are multiples of these */

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));

typedef struct {
    const float *at;
    ptrdiff_t row_gap, term_gap;
} Factor;

/* out[r][c] = start[r][c] + Σ a[r][t] × b[t][c], with rows of `start` `start_gap` apart; it may be NULL.
 * A macro, since the two kernels differ only in the type of vector that their registers hold. */
#define DEFINE_MULTIPLY(name, Vector)                                                                     \
    static void name(float *out, ptrdiff_t out_gap, const float *start, ptrdiff_t start_gap, Factor a,    \
                     const float *b, ptrdiff_t b_gap, int rows, int terms, int columns) {                 \
        for (int row = 0; row < rows; row += TILE)                                                        \
            for (int column = 0; column < columns; column += 2 * (int)(sizeof(Vector) / sizeof(float))) { \
                Vector left[TILE] = {0}, right[TILE] = {0};                                               \
                for (int r = 0; start && r < TILE; r++) {                                                 \
                    const Vector *from = (const Vector *)(start + (row + r) * start_gap + column);        \
                    left[r] = from[0], right[r] = from[1];                                                \
                }                                                                                         \
                for (int t = 0; t < terms; t++) {                                                         \
                    const Vector *from = (const Vector *)(b + t * b_gap + column);                        \
                    for (int r = 0; r < TILE; r++) {                                                      \
                        float factor = a.at[(row + r) * a.row_gap + t * a.term_gap];                      \
                        left[r] += factor * from[0], right[r] += factor * from[1];                        \
                    }                                                                                     \
                }                                                                                         \
                for (int r = 0; r < TILE; r++) {                                                          \
                    Vector *to = (Vector *)(out + (row + r) * out_gap + column);                          \
                    to[0] = left[r], to[1] = right[r];                                                    \
                }                                                                                         \
            }                                                                                             \
    }

DEFINE_MULTIPLY(multiply_portable, Four)
AVX2 DEFINE_MULTIPLY(multiply_avx2, Eight)

INLINE void multiply(float *out, ptrdiff_t out_gap, const float *start, ptrdiff_t start_gap, Factor a,
                     const float *b, ptrdiff_t b_gap, int rows, int terms, int columns) {
    if (vq_avx2) multiply_avx2(out, out_gap, start, start_gap, a, b, b_gap, rows, terms, columns);
    else multiply_portable(out, out_gap, start, start_gap, a, b, b_gap, rows, terms, columns);
}

INLINE void transpose(float *restrict to, const float *from, int rows, int columns) {
    for (int c = 0; c < columns; c++)
        for (int r = 0; r < rows; r++) to[c * rows + r] = from[r * columns + c];
}

#endif
