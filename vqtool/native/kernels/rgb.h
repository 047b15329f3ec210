/* The inverse colour transform of transforms/colour.py, and the table that turns its values into samples. */
#ifndef VQ_RGB_H
#define VQ_RGB_H

#include "core/common/base.h"

enum { LARGEST_TABLE = 1 << 14 };

typedef struct {
    const int16_t *luma, *orange, *purple;
    const void *table;
    int16_t middle; /* of the table, where a value of 0 is */
    void *pixels;
} Conversion;

/* `count` pixels. They and the table are uint16_t if `wide`, and else uint8_t. */
void rgb_from_luma_chroma(Conversion job, int64_t count, bool wide);

#endif
