/* What lattice.h declares. */
#include "lattice.h"

/* Adds pulses (direction 1) or takes them away (-1), each time where the error grows least. The error is
 * convex in each component, so from the unconstrained optimum this ends at the constrained one. */
static void move_pulses(const int16_t *vector, const int32_t *steps, int dimension, int64_t pulses,
                        int direction, int16_t *point) {
    int64_t cost[MOST_DIMENSIONS];
    for (int i = 0; i < dimension; i++) {
        int64_t step = steps[i], excess = point[i] * step - abs(vector[i]);
        cost[i] = point[i] + direction < 0 ? INT64_MAX : step * (step + 2 * direction * excess);
    }
    for (; pulses > 0; pulses--) {
        int best = 0;
        for (int i = 1; i < dimension; i++) best = cost[i] < cost[best] ? i : best;
        point[best] += direction;
        cost[best] = point[best] ? cost[best] + 2 * (int64_t)steps[best] * steps[best] : INT64_MAX;
    }
}

void lattice_nearest(const int16_t *vector, const int32_t *steps, int dimension, int radius, int16_t *point) {
    int64_t missing = radius;
    for (int i = 0; i < dimension; i++) {
        point[i] = (int16_t)min32((abs(vector[i]) + steps[i] / 2) / steps[i], radius);
        missing -= point[i];
    }
    if (missing) move_pulses(vector, steps, dimension, llabs(missing), missing > 0 ? 1 : -1, point);
    for (int i = 0; i < dimension; i++) point[i] = vector[i] < 0 ? -point[i] : point[i];
}

INLINE void add(uint32_t *sum, const uint32_t *term, int limbs) {
    uint64_t carry = 0;
    for (int i = 0; i < limbs; i++, carry >>= 32) sum[i] = (uint32_t)(carry += (uint64_t)sum[i] + term[i]);
}

/* Subtracts `term` and returns true, unless it is the larger. */
INLINE bool take(uint32_t *rest, const uint32_t *term, int limbs) {
    int top = limbs - 1;
    while (top > 0 && rest[top] == term[top]) top--;
    if (rest[top] < term[top]) return false;
    uint64_t borrow = 0;
    for (int i = 0; i < limbs; i++) {
        uint64_t difference = (uint64_t)rest[i] - term[i] - borrow;
        rest[i] = (uint32_t)difference;
        borrow = difference >> 63;
    }
    return true;
}

INLINE uint32_t *count(Counts counts, int v, int k) {
    return counts.words + ((size_t)v * counts.radii + k) * counts.limbs;
}

void lattice_tabulate(Counts counts) {
    int limbs = counts.limbs;
    for (int v = 0; v <= counts.dimension; v++) {
        count(counts, v, 0)[0] = 1;
        for (int k = 1; v > 0 && k < counts.radii; k++) {
            add(count(counts, v, k), count(counts, v - 1, k), limbs);
            add(count(counts, v, k), count(counts, v - 1, k - 1), limbs);
            add(count(counts, v, k), count(counts, v, k - 1), limbs);
        }
    }
}

/* Points are in order of their first component, 0, 1, -1, 2, -2 and so on, then of their second. A value's
 * place in that order is 2x - 1 or -2x, and the value at a place has the magnitude (place + 1) / 2. */
void lattice_rank(const int16_t *point, Counts counts, uint32_t *index) {
    int left = (int)radius_of(point, counts.dimension);
    memset(index, 0, counts.limbs * sizeof *index);
    for (int i = 0; i < counts.dimension && left > 0; i++) {
        int own = point[i] > 0 ? 2 * point[i] - 1 : -2 * point[i];
        for (int place = 0; place < own; place++)
            add(index, count(counts, counts.dimension - 1 - i, left - (place + 1) / 2), counts.limbs);
        left -= abs(point[i]);
    }
}

bool lattice_unrank(const uint32_t *index, int radius, Counts counts, int16_t *point) {
    int left = radius;
    uint32_t rest[MOST_LIMBS];
    for (int i = 0; i < counts.limbs; i++) rest[i] = index[i];
    memset(point, 0, counts.dimension * sizeof *point);
    for (int i = 0; i < counts.dimension && left > 0; i++) {
        int place = 0;
        while (take(rest, count(counts, counts.dimension - 1 - i, left - (place + 1) / 2), counts.limbs))
            if (++place > 2 * left) return false;
        point[i] = place & 1 ? (place + 1) / 2 : -place / 2;
        left -= (place + 1) / 2;
    }
    return !take(rest, count(counts, 0, 0), counts.limbs);
}
