/* Between interleaved samples and the planes that are coded. A plane's full range is FULL_SCALE.
 *
 * For PSNR the planes are a rotation of RGB (axes.c). For the eye they are lightness and two opponent colours,
 * after the cube root of light (opponent.c). */
#ifndef VQ_COLOUR_H
#define VQ_COLOUR_H

#include "model.h"

enum { FULL_SCALE = 1 << 24, CHUNK = 256 /* pixels that are converted together */ };

typedef struct {
    int channels, peak;
    int8_t axes[4];       /* the rotation's quaternion */
    const Eye *eye;       /* NULL for the axes */
    const int32_t *light; /* to split for the eye: the light of each sample up to the peak */
} Colour;

/* Pixels side by side, and the planes' values for them. Each plane starts `gap` values after the one before. */
typedef struct {
    void *samples;
    int32_t *planes;
    ptrdiff_t gap, pixels;
} Span;

void axes_split(const Colour *colour, Span span);
void axes_join(const Colour *colour, Span span);
void opponent_split(const Colour *colour, Span span);
void opponent_join(const Colour *colour, Span span);

/* Fills the `peak` + 1 values of a Colour's `light`. */
void invert_curve(const uint16_t *curve, int peak, int32_t *light);
void find_responses(int32_t responses[RESPONSE_KNOTS]);

INLINE void colour_split(const Colour *colour, Span span) {
    (colour->eye ? opponent_split : axes_split)(colour, span);
}
INLINE void colour_join(const Colour *colour, Span span) {
    (colour->eye ? opponent_join : axes_join)(colour, span);
}

/* A plane's value for a sample of 1, along the axes. */
INLINE int32_t sample_unit(int peak) { return FULL_SCALE / (peak + 1); }

INLINE int32_t sample_at(const void *samples, ptrdiff_t at, bool wide) {
    return wide ? ((const uint16_t *)samples)[at] : ((const uint8_t *)samples)[at];
}

#endif
