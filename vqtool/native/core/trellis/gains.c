/* For the eye: a step that varies from place to place.
 *
 * Each coefficient of the finest levels has a gain. It is divided by that before it is coded, and multiplied after.
 * The gain grows with the contrast of the low band around it, since contrast hides errors. The decoder has that
 * band already, so the gains follow every edge and cost no bits. */
#include "strip.h"

enum { GAIN_FRACTION = 12, ONE = 1 << GAIN_FRACTION, MOST_GAIN = 3 * OCTAVE, LARGEST_WEIGHED = 1 << 27 };

/* ONE amplified. A float's exponent does the shift, exactly, which not every vector unit could. */
INLINE int32_t gain_of(int32_t logarithm) {
    float gain = (float)mantissa_of(logarithm);
    int32_t bits;
    memcpy(&bits, &gain, sizeof bits);
    bits += (logarithm >> 8) * (1 << 23);
    memcpy(&gain, &bits, sizeof gain);
    return (int32_t)gain;
}

INLINE int32_t weighed(Weighing what, int32_t x, int32_t logarithm) {
    if (what == DIVIDE_DETAIL) return saturate((x * gain_of(-logarithm) + ONE / 2) >> GAIN_FRACTION);
    int32_t gain = gain_of(logarithm);
    x = clamp32(x, -LARGEST_WEIGHED, LARGEST_WEIGHED);
    if (what == DIVIDE_ORIGINAL) return (int32_t)((float)x * ONE / (float)gain);
    return (x >> GAIN_FRACTION) * gain + (((x & (ONE - 1)) * gain + ONE / 2) >> GAIN_FRACTION); /* in 32 bits */
}

INLINE void weigh_rows(Strip *strip, Weighing what) {
    const int32_t strength = weight_of(strip, what == DIVIDE_DETAIL ? 0 : strip->subband)->by_contrast;
    const ptrdiff_t columns = strip->columns;
    for (ptrdiff_t y = 0; y < strip->rows; y++) {
        const int16_t *restrict contrast = plane_at(strip, CONTRAST) + y * strip->stride;
        int16_t *restrict detail = plane_at(strip, plane_of(strip->channel, DETAIL)) + y * strip->stride;
        int32_t *restrict band = (what == DIVIDE_ORIGINAL ? strip->search->divided : band_of(strip)) + y * columns;
        const int32_t *restrict original = what == DIVIDE_ORIGINAL ? strip->search->original + y * columns : NULL;
        for (ptrdiff_t x = 0; x < columns; x++) {
            int32_t logarithm = clamp32(strength * contrast[x] >> 8, -MOST_GAIN, MOST_GAIN);
            if (what == DIVIDE_DETAIL) detail[x] = (int16_t)weighed(what, detail[x], logarithm);
            else band[x] = weighed(what, what == DIVIDE_ORIGINAL ? original[x] : band[x], logarithm);
        }
    }
}

INLINE void weigh_body(Strip *strip, Weighing what) {
    if (what == DIVIDE_DETAIL) weigh_rows(strip, DIVIDE_DETAIL);
    else if (what == DIVIDE_ORIGINAL) weigh_rows(strip, DIVIDE_ORIGINAL);
    else weigh_rows(strip, MULTIPLY_BAND);
}

AVX2 static void weigh_avx2(Strip *strip, Weighing what) { weigh_body(strip, what); }

void weigh(Strip *strip, Weighing what) { vq_avx2 ? weigh_avx2(strip, what) : weigh_body(strip, what); }
