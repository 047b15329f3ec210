/* The way between the caller's samples and the coder, which takes and gives one row of colours at a time.
 * Tiles, regions, ranks and bands of rows are all views, so no picture is ever copied. */
#ifndef VQ_EXACT_ROWS_H
#define VQ_EXACT_ROWS_H

#include "stream.h"

/* A pixel, with 16 bits for each channel in the order of coding, the first lowest. */
typedef uint64_t Colour;

/* Red and green change places, since green is the best guide to both the others. It is its own inverse. */
INLINE int coded_channel(int channel, int channels) { return channels >= 3 && channel < 2 ? 1 - channel : channel; }

INLINE bool follows_green(int c, int channels) { return channels >= 3 && (c == 1 || c == 2); }

INLINE int32_t sample_of(Colour colour, int c) { return (uint16_t)(colour >> 16 * c); }
INLINE Colour as_channel(int32_t sample, int c) { return (Colour)sample << 16 * c; }

/* What each sample becomes, by coded channel. */
typedef struct {
    uint16_t *entries[MOST_CHANNELS];
    int32_t counts[MOST_CHANNELS];
} Lookup;

/* Samples to be read. */
typedef struct {
    VqGeometry geometry;
    const uint8_t *samples; /* NULL for a base or a reference that is not there */
    size_t sample_bytes, row_bytes;
    const Lookup *ranks; /* if set, the samples are read through it */
    const int32_t *rows; /* if set, the row of `samples` that stands at each y */
} Source;

/* A tile of a picture, from the samples of a region in which the tile begins. */
Source exact_source(const void *samples, VqGeometry picture, VqRegion region, VqRegion tile);

void exact_read_row(const Source *source, int32_t y, Colour *row);

/* Where the wanted part of a decoded picture goes. */
typedef struct {
    VqGeometry geometry;
    VqRegion wanted;
    uint8_t *samples; /* the first wanted one */
    size_t sample_bytes, row_bytes;
    const Lookup *levels; /* if set, the samples are written through it */
    bool lacks_level;     /* whether a sample was past its end */
} Canvas;

INLINE int32_t rows_needed(const Canvas *canvas) { return canvas->wanted.y + canvas->wanted.height; }

/* Takes a whole row, above `rows_needed`, and keeps what is wanted of it. */
void exact_write_row(Canvas *canvas, int32_t y, const Colour *row);

INLINE Colour *allocate_row(VqGeometry geometry) { return malloc((size_t)geometry.width * sizeof(Colour)); }

#endif
