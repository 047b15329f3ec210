/* Finds the shortest stream for a tile, trying only the modes that have a chance. */
#ifndef VQ_EXACT_CHOICE_H
#define VQ_EXACT_CHOICE_H

#include "writer.h"

enum { LEAST_EFFORT = 1, MOST_EFFORT = 3 };

/* Fills `stream`, which starts empty, and which the caller frees even after an error.
 * It stays empty if no mode is within the options' `most_bytes`. */
VqStatus exact_encode_tile(const Subject *tile, const VqExactEncoding *options, VqBuffer *stream);

#endif
