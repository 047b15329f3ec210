/* What dct.h declares. */
#include "dct.h"

enum { SIDE = 4, SHIFT = 12, HALF = 1 << (SHIFT - 1) };

/* 1/2, cos(pi/8)/sqrt(2) and cos(3pi/8)/sqrt(2), with SHIFT fractional bits. */
enum { EVEN = 2048, STEEP = 2676, SHALLOW = 1108 };

/* Inputs are clamped to these magnitudes, up to which no sum leaves 32 bits. */
enum { LARGEST_SAMPLE = 1 << 16, LARGEST_COEFFICIENT = 1 << 17 };

/* One row of a block. The compiler gives each CPU its own instructions for these. */
typedef int32_t Row __attribute__((vector_size(SIDE * sizeof(int32_t))));

INLINE void analyse(const Row *x, Row *c) {
    Row outer = x[0] + x[3], inner = x[1] + x[2], wide = x[0] - x[3], narrow = x[1] - x[2];
    c[0] = EVEN * (outer + inner);
    c[1] = STEEP * wide + SHALLOW * narrow;
    c[2] = EVEN * (outer - inner);
    c[3] = SHALLOW * wide - STEEP * narrow;
}

INLINE void synthesise(const Row *c, Row *x) {
    Row outer = EVEN * (c[0] + c[2]), inner = EVEN * (c[0] - c[2]);
    Row wide = STEEP * c[1] + SHALLOW * c[3], narrow = SHALLOW * c[1] - STEEP * c[3];
    x[0] = outer + wide;
    x[1] = inner + narrow;
    x[2] = inner - narrow;
    x[3] = outer - wide;
}

/* Transforms the columns, and leaves them as rows. */
INLINE void pass(Row *rows, bool inverse) {
    Row sums[SIDE];
    if (inverse) synthesise(rows, sums);
    else analyse(rows, sums);
    for (int i = 0; i < SIDE; i++) sums[i] = (sums[i] + HALF) >> SHIFT;
    for (int i = 0; i < SIDE; i++) rows[i] = (Row){sums[0][i], sums[1][i], sums[2][i], sums[3][i]};
}

INLINE void transform(const int32_t *from, int32_t *to, int64_t size, bool inverse) {
    int32_t largest = inverse ? LARGEST_COEFFICIENT : LARGEST_SAMPLE;
    for (int64_t at = 0; at < size; at += DCT_AREA) {
        int32_t block[DCT_AREA];
        Row rows[SIDE];
        for (int i = 0; i < DCT_AREA; i++) block[i] = clamp32(from[at + i], -largest, largest);
        memcpy(rows, block, sizeof rows);
        pass(rows, inverse);
        pass(rows, inverse);
        memcpy(to + at, rows, sizeof rows);
    }
}

AVX2 static void transform_avx2(const int32_t *from, int32_t *to, int64_t size, bool inverse) {
    transform(from, to, size, inverse);
}

void dct_transform(const int32_t *from, int32_t *to, int64_t size, bool inverse) {
    if (vq_avx2) transform_avx2(from, to, size, inverse);
    else transform(from, to, size, inverse);
}
