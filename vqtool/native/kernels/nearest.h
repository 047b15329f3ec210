/* The exact nearest codeword, in integers, and the cell sums that Lloyd's algorithm needs. */
#ifndef VQ_NEAREST_H
#define VQ_NEAREST_H

#include "core/common/base.h"

enum { MOST_DIMENSIONS = 1 << 15, MOST_CODEWORDS = 1 << 24 };
static const int64_t LARGEST_PENALTY = INT64_C(1) << 60;

/* The vectors to look for, and where each one's codeword and cost go. Pruning changes only the time. */
typedef struct {
    const int16_t *vectors;
    int64_t count;
    bool prune;
    int32_t *indices;
    int64_t *costs;
} Batch;

/* A cost is the squared distance plus the codeword's penalty, from 0 to LARGEST_PENALTY. The first of equals wins. */
VqStatus nearest_search(const int16_t *codewords, const int64_t *penalties, int32_t size, int32_t dimension,
                        Batch batch);

/* Adds each vector to its cell's sum. Returns whether every index named a cell. */
bool nearest_tally(const int16_t *vectors, const int32_t *indices, int64_t count, int64_t dimension, uint64_t *sums,
                   int64_t cells);

#endif
