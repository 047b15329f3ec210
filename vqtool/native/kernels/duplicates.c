/* What duplicates.h declares. */
#include "duplicates.h"

INLINE int32_t city_block_distance(const int16_t *a, const int16_t *b, int64_t dimension) {
    int32_t sum = 0;
    for (int64_t d = 0; d < dimension; d++) sum += abs(a[d] - b[d]);
    return sum;
}

void duplicates_mark(const int16_t *vectors, int64_t count, int64_t dimension, int64_t threshold, uint8_t *kept) {
    for (int64_t i = 0; i < count; i++) {
        bool distinct = true;
        for (int64_t j = i - 1; distinct && j >= 0; j--)
            distinct = !kept[j] ||
                       city_block_distance(vectors + i * dimension, vectors + j * dimension, dimension) >= threshold;
        kept[i] = distinct;
    }
}
