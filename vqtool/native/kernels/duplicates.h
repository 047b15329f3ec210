/* Drops near-duplicates from a list of vectors. Each choice depends on those before it. */
#ifndef VQ_DUPLICATES_H
#define VQ_DUPLICATES_H

#include "core/common/base.h"

enum { MOST_DIMENSIONS = 1 << 15 }; /* so that a distance fits 31 bits */

/* Keeps a vector if its city-block distance from each earlier one that was kept is at least `threshold`. */
void duplicates_mark(const int16_t *vectors, int64_t count, int64_t dimension, int64_t threshold, uint8_t *kept);

#endif
