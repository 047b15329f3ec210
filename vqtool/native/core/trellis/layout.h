/* The frame of the bitstream: levels, strips and layers.
 *
 *     first layer     step, colour axes, the one pixel; then a stream for each level up to a thumbnail
 *     later layers    a stream for each strip of one level, which doubles the resolution
 */
#ifndef VQ_LAYOUT_H
#define VQ_LAYOUT_H

#include "colour.h"
#include "core/common/fields.h"
#include "core/common/wavelet.h"

enum { MOST_LEVELS = 31, LEAST_STEP_CODE = 5 << 10, MOST_STEP_CODE = (30 << 10) - 1 };

/* The subbands that take the picture to `height` × `width`, which is 1/2^level of each side. */
typedef struct {
    int32_t height, width;
    int32_t rows, columns; /* of a subband */
    int32_t strips;        /* which are coded on their own */
    size_t first_strip;    /* strips are numbered through the levels, the coarsest first, as their streams come */
} Level;

typedef struct {
    VqGeometry geometry;
    int level_count; /* down to one pixel */
    int first_scale; /* the first layer's */
    size_t strip_count;
    Level levels[MOST_LEVELS];
} Layout;

Layout layout_of(VqGeometry geometry);
Rows rows_of_strip(const Level *level, int32_t strip);

/* The strips that hold these rows of a level's subbands. */
Rows strips_for(const Level *level, Rows rows);

INLINE int32_t length_at(int32_t length, int scale) { return ((length - 1) >> scale) + 1; }
INLINE Wavelet wavelet_of(const Level *level) { return (Wavelet){level->height, level->width, false}; }

/* All that the first layer says before its streams. */
typedef struct {
    int32_t step_code; /* a float of 5 and 10 bits: the finest level's step, in the planes' units */
    Colour colour;
    int32_t pixel[CHANNELS]; /* the coarsest low band, in quarters of pixel_unit */
} Preamble;

INLINE int32_t step_of(int32_t code) { return (int32_t)((int64_t)(1024 + code % 1024) << (code >> 10) >> 10); }

/* The eye's opponent colours are small, so they take finer units than any sample's. */
INLINE int32_t pixel_range(const Colour *colour) { return colour->eye ? 1 << 15 : colour->peak + 1; }
INLINE int32_t pixel_unit(const Colour *colour) { return FULL_SCALE / pixel_range(colour); }

/* `streams` has one for each strip, by its number. `preamble->colour` must have all but its axes. The streams of
 * missing layers are left as they are. */
VqStatus read_layers(const Layout *layout, const VqBytes *layers, int count, Preamble *preamble, VqBytes *streams);

/* Returns false if memory runs out. */
bool write_layers(const Layout *layout, const Preamble *preamble, const VqBuffer *streams, VqBuffer *layers);

#endif
