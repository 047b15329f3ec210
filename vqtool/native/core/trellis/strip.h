/* One strip of one wavelet level. docs/format.md specifies each step.
 *
 *     strip.c           a strip's memory, and its subbands and passes in order
 *     planes.c          the planes of what is known so far
 *     gains.c           for the eye, the step at each place
 *     trust*.c          with a reference, how much of it each block takes
 *     activity.c        which coefficients are busy
 *     predict*.c        a busy coefficient's mean and class
 *     indices.c         choosing and coding the indices */
#ifndef VQ_STRIP_H
#define VQ_STRIP_H

#include "core/common/arena.h"
#include "core/common/range_symbols.h"
#include "layout.h"
#include "observer.h"
#include "viterbi.h"

enum {
    LARGEST_VALUE = 1 << 28,
    SPARE = 4 * LANES, /* elements after an array, which a vector may read or write */
};

enum { CONTRAST = PLANES, ALL_PLANES }; /* for the eye. No tap reads it */

/* What a strip starts from, and what it leaves for the next level. With a reference, `low`, `bands` and `filled`
 * have the channels twice: as they are coded, and then with the reference added. */
typedef struct {
    Rows rows, low_rows; /* the low band has a row more on either side, where there is one */
    int32_t *low;        /* channels × low rows × columns */
    int32_t *bands;      /* channels × SUBBANDS × rows × columns */
    int16_t *magnitudes; /* channels × SUBBANDS × rows × stride: the next level's parents. NULL at the last */
    uint8_t *trust;      /* rows × columns, with a reference */
    uint32_t filled;     /* a bit for each of those subbands that is not empty. The others are left unwritten */
} StripData;

/* Rows start on whole vectors, unless that would be mostly margin. The margin after a row is that before the next.
 */
INLINE int32_t stride_of(int32_t columns) {
    int32_t multiple = columns < LANES ? 2 : LANES;
    return (columns + REACH + multiple - 1) & -multiple;
}

/* Where a strip lies, and all that it may look at. */
typedef struct {
    const Model *model;
    const Preamble *preamble;
    int level;
    const Level *shape;
    StripData *data;
    const StripData
        *parents; /* the coarser level's strips, from one at or above this. NULL at the coarsest level */
    VqRunner *runner;
    int shown;          /* the channel of the data with which the picture's own begin */
    int32_t *reference; /* its subbands, laid out as the data's; or NULL */
} StripPlace;

VqStatus decode_strip(const StripPlace *place, VqBytes stream, Arena *arena);

/* `bands` are laid out as the data's. They are changed. The stream stays empty if it has nothing to say. */
VqStatus encode_strip(const StripPlace *place, int32_t *bands, Observer *observer, VqBuffer *stream, Arena *arena);

/* ---- What those files share ---- */

/* The encoder's side of a strip. */
typedef struct {
    int32_t *bands;
    const int32_t *original; /* the subband in hand, divided by its gains */
    const Prices *prices;
    Observer *observer;
    int32_t *divided, *targets, (*candidates)[2][2];
    struct Costs *costs; /* with a reference, for each square of 2×2 */
    Branches *branches;
    uint16_t *decisions;
    uint8_t *parities, *stream;
    double gain; /* squared error that the subband in hand has saved */
} Search;

typedef struct {
    StripPlace place;
    const Model *model;
    int channels, tier, log_step;
    int32_t top, rows, columns; /* in a subband */
    int32_t stride, block_rows; /* of a plane, and how many rows a loop takes as one run */
    ptrdiff_t plane_start, plane_size;
    int16_t *planes[ALL_PLANES]; /* each is `zeros` until it is opened */
    int16_t *zeros, *scratch;    /* the planes' own memory follows `zeros` */
    int16_t *inside;             /* block_rows rows with all bits set but in the margins, and then zeros */
    RangeCoder coder;
    RunChances run_chances;
    Search *search; /* NULL when decoding */

    /* The pass in hand. Its lattice starts at (y, x) and has `down` × `across` points. */
    int channel, subband, y, x, down, across;
    int32_t step; /* in the planes' units */
    const Predictor *predictor;
    const Pass *pass;
    const int16_t *watched[WIDEST];
    uint8_t *kinds;
    int32_t (*row_counts)[QUIET_KINDS + 1], counts[QUIET_KINDS + 1];
    int32_t *places, *outlets; /* each busy coefficient's offset in a plane, and in a subband */
    int32_t *means;
    uint16_t *classes;
} Strip;

INLINE int16_t *plane_at(const Strip *strip, int plane) { return strip->planes[plane] + strip->plane_start; }

/* A plane has margins only for the taps that can reach into the strip. */
INLINE const int16_t *tap_at(const Strip *strip, Tap tap) {
    if (abs(tap.dy) >= strip->rows) return strip->zeros + strip->plane_start;
    return plane_at(strip, tap.plane) + tap.dy * strip->stride + tap.dx;
}

INLINE int subband_number(const Strip *strip) { return strip->channel * SUBBANDS + strip->subband; }

INLINE int32_t *band_of(const Strip *strip) {
    return strip->place.data->bands + (ptrdiff_t)subband_number(strip) * strip->rows * strip->columns;
}

INLINE int16_t saturate(int32_t x) { return (int16_t)clamp32(x, -INT16_MAX, INT16_MAX); }

INLINE const BandWeight *weight_of(const Strip *strip, int subband) {
    return &strip->model->eye.weights[min32(strip->place.level, EYE_LEVELS - 1)][strip->channel][subband];
}

int32_t step_for(const Strip *strip, int subband);

/* Where the step varies by place, `weigh` applies the gains: to the channel's DETAIL plane; from the search's
 * `original` to its `divided`; or to the subband in hand. */
INLINE bool has_gains(const Strip *strip) { return strip->model->for_eye && strip->place.level < GAINED_LEVELS; }
typedef enum { DIVIDE_DETAIL, DIVIDE_ORIGINAL, MULTIPLY_BAND } Weighing;
void weigh(Strip *strip, Weighing what);

void begin_planes(Strip *strip);
INLINE bool is_open(const Strip *strip, int plane) { return strip->planes[plane] != strip->zeros; }
INLINE void close_plane(Strip *strip, int plane) { strip->planes[plane] = strip->zeros; }
void find_contrast(Strip *strip);
void begin_channel(Strip *strip);
void begin_subband(Strip *strip);
void end_subband(Strip *strip);

/* Fills in one row of the lattice's kinds and counts, and appends its busy coefficients to the lists. */
void begin_sorting(Strip *strip);
void sort_row(Strip *strip, int row);

/* Sorts every row, and fills in the means and classes. */
void predict_portable(Strip *strip);
void predict_avx2(Strip *strip);
void predict_simd128(Strip *strip);

void code_busy(Strip *strip);
void code_quiet(Strip *strip, int kind);

#endif
