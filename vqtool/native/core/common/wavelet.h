/* One level of the 9/7 wavelet, by lifting in fixed point. Sums wrap at 32 bits.
 *
 * The low band, HL, LH and HH all have half the plane's rows and columns, rounded up. Where a side is odd, the
 * last row or column of a band that is high-pass along it is padding: analysis clears it, and synthesis
 * ignores it. Any rows can be done apart from the others, with the same result. */
#ifndef VQ_WAVELET_H
#define VQ_WAVELET_H

#include "base.h"

enum {
    BANDS = 4,
    HALO = 2,   /* rows of the bands, on either side, that a row of the plane depends on */
    NARROW = 16 /* a plane that is narrower is worked on column by column */
};

typedef struct {
    int32_t top, end;
} Rows;

INLINE int32_t count_of(Rows rows) { return rows.end - rows.top; }
INLINE int32_t half_up(int32_t length) { return length - length / 2; }

typedef struct {
    int32_t height, width; /* of the whole plane */
    bool doubles;          /* whether a flat plane's value doubles in the low band, or stays */
} Wavelet;

/* The same rows of each band. To synthesis, a detail band that is NULL is all zeros. */
typedef struct {
    Rows rows;
    int32_t *bands[BANDS];
} BandRows;

/* The rows of the bands that these rows of the plane are made from, and the reverse. */
INLINE Rows band_rows_for(Rows rows, int32_t height) {
    return (Rows){max32(rows.top / 2 - HALO, 0), min32((rows.end - 1) / 2 + HALO + 1, half_up(height))};
}

INLINE Rows plane_rows_for(Rows rows, int32_t height) {
    return (Rows){max32(2 * (rows.top - HALO), 0),
                  rows.end + HALO < half_up(height) ? 2 * (rows.end + HALO) : height};
}

/* The words of scratch, from the start of a cache line, for calls that do up to `rows` rows of the plane. */
size_t wavelet_scratch(Wavelet wavelet, int32_t rows);

/* `window` holds plane_rows_for(out->rows). */
void wavelet_analyse(Wavelet wavelet, const int32_t *window, const BandRows *out, uint32_t *scratch);

/* Makes the rows of a plane in order. `sources` follow each other, and cover band_rows_for all that are made. */
typedef struct {
    Wavelet wavelet;
    const BandRows *sources;
    uint32_t *scratch;
    int32_t top, loaded, made; /* rows of the plane: the first that is read, and the next to be read and made */
    bool bare;                 /* no source has a detail band */
} Synthesis;

Synthesis synthesis_begin(Wavelet wavelet, const BandRows *sources, int count, int32_t first_row,
                          uint32_t *scratch);
void synthesise_rows(Synthesis *synthesis, int32_t count, int32_t *plane);

#endif
