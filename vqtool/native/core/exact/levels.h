/* The levels that each channel of a tile uses. Coding a sample's rank among them closes the gaps in a sparse
 * histogram, and under a bound it merges values that lie close together. */
#ifndef VQ_EXACT_LEVELS_H
#define VQ_EXACT_LEVELS_H

#include "rows.h"

/* The arrays are by coded channel. */
typedef struct {
    int32_t least[MOST_CHANNELS], most[MOST_CHANNELS]; /* of the samples */
    Lookup levels;     /* ascending */
    Lookup ranks;      /* for every sample that occurs, the rank of the level that stands for it */
    double saved_bits; /* roughly what the closed gaps save in all, less the cost of the table */
    uint16_t *memory;  /* for free() */
} Levels;

/* A level for each occupied cell of 2 × bound + 1 values. Returns false if memory runs out. */
bool exact_find_levels(const Source *source, int32_t bound, Levels *levels);

/* Fills `ranks` with the rank of the nearest level, the lower of two, for every value that the source can hold.
 * Returns the memory for free(), or NULL if there is none. */
uint16_t *exact_nearest_ranks(const Source *source, const Lookup *levels, Lookup *ranks);

#endif
