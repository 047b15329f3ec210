/* Binary trees of codewords: designing one node's split, and taking vectors down to their leaves.
 * A row holds a vector at every resolution, side by side; a split looks at one span of its columns. */
#ifndef VQ_TREE_H
#define VQ_TREE_H

#include "core/common/base.h"

enum { WIDEST = 512 }; /* columns in a row */

/* The vectors in one node, at one resolution. */
typedef struct {
    const int16_t *vectors; /* the first row's first column in the span */
    int32_t *members;
    int64_t count;
    int width, dimension;
} Cell;

/* Lloyd's loop with two codewords, which stops short of leaving a side with fewer than `fewest` members.
 * `sides` is two zeroed bytes a member. Returns the saving, which is 0 if there is no such split.
 * The left side's members move to the front. */
double tree_split(Cell cell, int64_t fewest, uint8_t *sides, int64_t *left_count);

typedef struct {
    const int16_t *centroids;
    const int32_t *children, *bounds; /* a node's left child, or 0; the columns where resolutions begin */
    const uint8_t *resolutions;
    int width;
} Tree;

/* Takes each vector from its node down to a leaf. A child must come after its parent. */
void tree_descend(Tree tree, const int16_t *vectors, int64_t count, int32_t *nodes);

#endif
