/* The pixel work of SSIMULACRA 2, one scale at a time. vqtool/metrics/ssimulacra2.py puts it together.
 *
 * Light is three planes of linear red, green and blue, one after another. The results are the same on every CPU. */
#ifndef VQ_SSIMULACRA2_H
#define VQ_SSIMULACRA2_H

#include "core/common/base.h"

enum {
    COLOURS = 3,
    BLUR_REACH = 5,
    ERROR_MAPS = 3, /* dissimilarity, added edges and lost edges */
};

/* `table` gives the light of every value that a sample of `bytes` bytes, 1 or 2, can hold. `channels` is 1 or 3. */
void ssimulacra2_light(const void *samples, int bytes, int channels, size_t pixels, const float *table, float *light);

/* The means of 2x2 pixels. An odd last row or column stands for two. */
void ssimulacra2_halve(const float *light, size_t height, size_t width, float *halved);

/* The first `count` of the planes Y, X and B, each moved and scaled to lie about 0 to 1. */
void ssimulacra2_opponents(const float *light, size_t pixels, int count, float *planes);

/* Sums each error map over `region` of two planes, and then each map's fourth power. To the blur, a plane is
 * mirrored above and below, and zero to its left and right. It has at least BLUR_REACH rows. */
VqStatus ssimulacra2_errors(const float *original, const float *candidate, int32_t height, int32_t width,
                            VqRegion region, double sums[2 * ERROR_MAPS]);

#endif
