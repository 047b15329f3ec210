/* Whole pixels of a picture, for kernels that compare colours rather than samples. */
#ifndef VQ_PIXELS_H
#define VQ_PIXELS_H

#include "core/common/calls.h"

enum { MOST_PIXELS = 1 << 30 };

/* Of one channel or three, and at most MOST_PIXELS. */
typedef struct {
    const void *samples;
    VqGeometry geometry;
} Pixels;

typedef uint64_t Colour; /* 16 bits for each channel, the first lowest */

INLINE Colour colour_at(const Pixels *pixels, int64_t at) {
    const uint8_t *narrow = pixels->samples;
    const uint16_t *wide = pixels->samples;
    bool is_narrow = sample_bytes(pixels->geometry) == 1;
    if (pixels->geometry.channels == 1) return is_narrow ? narrow[at] : wide[at];
    if (is_narrow) return narrow[3 * at] | (Colour)narrow[3 * at + 1] << 16 | (Colour)narrow[3 * at + 2] << 32;
    return wide[3 * at] | (Colour)wide[3 * at + 1] << 16 | (Colour)wide[3 * at + 2] << 32;
}

INLINE int32_t channel_of(Colour colour, int channel) { return (int32_t)(colour >> 16 * channel & UINT16_MAX); }

/* The largest difference in any channel. */
INLINE int32_t step_between(Colour a, Colour b) {
    int32_t step = 0;
    for (int c = 0; c < 3; c++) step = max32(step, abs(channel_of(a, c) - channel_of(b, c)));
    return step;
}

/* Every bit of the value reaches the top bits and the bottom ones. */
INLINE uint64_t scramble(uint64_t value) {
    value = (value + 1) * 0x9E3779B97F4A7C15u;
    return value ^ value >> 32;
}

#endif
