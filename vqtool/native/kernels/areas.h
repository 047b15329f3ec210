/* Tells the areas of a picture apart: drawn ones, such as text, and those of continuous tone. */
#ifndef VQ_AREAS_H
#define VQ_AREAS_H

#include "pixels.h"

enum { BLOCK_SIDE = 8 };

/* Counts of a block's pixels, by their steps to the four neighbours. Those that are neither gentle nor rough are
 * flat. */
typedef struct {
    uint8_t gentle; /* some step, but none past gentle_step */
    uint8_t rough;
    uint8_t crisp; /* the rough ones at which a run of one colour ends in a high step, as is rare in a photograph */
} Traits;

INLINE int32_t gentle_step(int32_t peak) { return (3 * peak + UINT8_MAX / 2) / UINT8_MAX; }
INLINE int32_t blocks_in(int32_t side) { return (side - 1) / BLOCK_SIDE + 1; }

Traits block_traits(const Pixels *pixels, int32_t block_x, int32_t block_y);

/* Those of every block, in reading order. */
VqStatus areas_traits(const Pixels *pixels, Traits *traits, VqRunner *runner);

/* Numbers the areas from 0, in reading order. Neighbours are in one area if their step is at most `step`. */
VqStatus areas_label(const Pixels *pixels, int32_t step, int32_t *labels, VqRunner *runner);

#endif
