/* Finds where a picture repeats a template exactly, at any offset. */
#ifndef VQ_REPEATS_H
#define VQ_REPEATS_H

#include "pixels.h"

enum { CELL = 8, SEEN_BITS = 20 };

INLINE int32_t cells_in(int32_t side) { return (side - 1) / CELL + 1; }
INLINE int32_t windows_in(int32_t side, int32_t stride) { return side < CELL ? 0 : (side - CELL) / stride + 1; }

/* A hash of the green or grey samples of each cell-sized window, `stride` (1 or CELL) apart. It is 0 for one that
 * does not change across, or does not change down, since that fits at many offsets.
 * `scratch` has room for (CELL + 3) × the width, and is zeroed. */
void repeats_hash(const Pixels *pixels, int32_t stride, uint32_t *scratch, uint32_t *hashes);

/* For each row of each cell, as height × columns: roughly what the exact coder would spend on it, in 16ths of a
 * bit. `seen` is zeroed scratch, of 2^SEEN_BITS. */
void repeats_worth(const Pixels *pixels, uint32_t *seen, uint16_t *worth);

/* For each cell of the box: the worth of its rows that the template has, dx and dy further on. The two have the
 * same channels and width of sample. */
void repeats_match(const Pixels *pixels, const uint16_t *worth, const Pixels *template, int32_t dx, int32_t dy,
                   VqRegion box, int32_t *matched);

/* A rectangle of the gains whose sum, which is returned, is the largest or near it. `sums` is zeroed scratch, of
 * (height + 1) × (width + 1). */
int64_t repeats_best_rectangle(const int32_t *gains, int32_t width, int32_t height, int64_t *sums, VqRegion *best);

#endif
