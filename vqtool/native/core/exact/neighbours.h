/* Where a pixel's neighbours lie. Pixels are numbered in reading order. */
#ifndef VQ_EXACT_NEIGHBOURS_H
#define VQ_EXACT_NEIGHBOURS_H

#include "lanes.h"

/* Those from CAUSAL on are still to come, so only a base or a reference has them. */
enum { HERE, WEST, NORTH, NORTH_WEST, NORTH_EAST, WEST_2, NORTH_2, NORTH_EAST_2 = 10, CAUSAL = 25 };
enum { EAST = CAUSAL, SOUTH, NEIGHBOURS = 32 };
enum { REACH = 3 }; /* of the furthest */

/* Each neighbour's place, and the nearer neighbour that is subtracted from it to make a tap. */
static const int32_t ACROSS[NEIGHBOURS] = {0,  -1, 0, -1, 1, -2, 0, 1,  -2, -1, 2, -2, 2,  -3, 0,
                                           -3, 1,  -1, 3, -3, 2, -2, 3, -3, 3,  1, 0,  -1, 1};
static const int32_t DOWN[NEIGHBOURS] = {0,  0,  -1, -1, -1, 0,  -2, -2, -1, -2, -1, -2, -2, 0, -3,
                                         -1, -3, -3, -1, -2, -3, -3, -2, -3, -3, 0,  1,  1,  1};
static const int32_t NEARER[NEIGHBOURS] = {1, 1, 3, 1,  2,  1,  2,  4,  3,  3,  4, 9, 7,  5, 6,
                                           8, 7, 9, 10, 11, 12, 11, 12, 21, 20, 0, 0, 26, 26};

/* Fills `offsets` with how far each neighbour's number is from that of (x, y). They hold for the columns up to
 * the one that is returned.
 *
 * A neighbour outside the tile moves to its edge. If that puts a causal one among the pixels still to come, it
 * is the pixel to the left, or else the one above. */
OUT_OF_LINE int32_t find_neighbours(VqGeometry tile, int32_t x, int32_t y, int32_t *restrict offsets) {
    int32_t stand_in = x ? -1 : y ? -tile.width : 0;
    for (int i = 0; i < NEIGHBOURS; i++) {
        int32_t across = clamp32(ACROSS[i], -x, tile.width - 1 - x), down = clamp32(DOWN[i], -y, tile.height - 1 - y);
        int32_t offset = down * tile.width + across;
        bool is_to_come = (i > HERE) & (i < CAUSAL) & (offset >= 0);
        offsets[i] = is_to_come ? stand_in : offset;
    }
    return x < REACH ? x + 1 : max32(x + 1, tile.width - REACH);
}

/* What is kept of the latest pixels lies in a ring, at their numbers masked by this. It spans every neighbour. */
INLINE int32_t ring_mask(VqGeometry tile) {
    int32_t span = min32(tile.height, REACH + 2) * tile.width;
    return (2 << (log_of(span) / OCTAVE)) - 1;
}

#endif
