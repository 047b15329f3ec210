/* Fischer's pyramid: the integer points whose magnitudes sum to a radius. Finds the nearest one, and
 * turns points into their indices and back. An index is `limbs` words of 32 bits, the lowest first. */
#ifndef VQ_LATTICE_H
#define VQ_LATTICE_H

#include "core/common/base.h"

enum { MOST_DIMENSIONS = 64, MOST_LIMBS = 32, LARGEST_RADIUS = INT16_MAX, LARGEST_STEP = 1 << 20 };

INLINE int64_t radius_of(const int16_t *point, int dimension) {
    int64_t radius = 0;
    for (int i = 0; i < dimension; i++) radius += abs(point[i]);
    return radius;
}

/* The point that lies nearest to `vector` once each of its components is multiplied by its step. */
void lattice_nearest(const int16_t *vector, const int32_t *steps, int dimension, int radius, int16_t *point);

/* N(v, k), the number of points, for every v up to `dimension` and every k below `radii`. */
typedef struct {
    uint32_t *words;
    int dimension, radii, limbs;
} Counts;

/* Fills in `words`, which holds (dimension + 1) * radii * limbs zeros. */
void lattice_tabulate(Counts counts);

/* In both, the point's radius is below `counts.radii`. Unranking is false if the pyramid has no such index. */
void lattice_rank(const int16_t *point, Counts counts, uint32_t *index);
bool lattice_unrank(const uint32_t *index, int radius, Counts counts, int16_t *point);

#endif
