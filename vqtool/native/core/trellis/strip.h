/* One strip of one wavelet level, as the trellis scheme codes it. docs/format.md specifies each step.
 *
 *     strip_model.c     a codebook's tables and networks, checked and laid out for the loops
 *     strip_planes.c    the planes of what is known so far, and which coefficients are busy
 *     strip_predict.c   a busy coefficient's mean and class
 *     strip_indices.c   choosing and coding the indices
 *     strip_passes.c    the subbands and passes in order
 *     strip.c           the functions that Python calls
 *
 * A value is in 1/32 of the level's step, and a magnitude in 1/64. */
#ifndef VQ_STRIP_H
#define VQ_STRIP_H

#include "bindings/binding.h"
#include "network.h"
#include "core/common/range_symbols.h"
#include "viterbi.h"

enum {
    STEP = 32,
    LARGEST_VALUE = 1 << 28,
    CHANNELS = 3,
    SUBBANDS = 3,
    PHASES = 4,
    PASSES = SUBBANDS * PHASES,
    TIERS = 4,       /* the three finest levels, and all the others */
    REACH = 4,       /* of a tap, in rows and columns */
    SIDE_INPUTS = 3, /* the last unsigned inputs: the context's size, the level and the step */
    PAIRS = 32,      /* taps that fit chroma to an earlier channel */
    SCALES = 96,
    SHAPES = 4,
    BUSY_CLASSES = SCALES * SHAPES,
    QUIET_KINDS = 3,
    BUSY = QUIET_KINDS,
    CLASSES = BUSY_CLASSES + 2 * QUIET_KINDS,
    SYMBOLS = 24,
    ESCAPE = SYMBOLS - 1,
    TRAINED_POINTS = 3,
    RUN_SPANS = 16,
};

/* The planes that a tap can name: those of the subband in hand, then ten for each channel. */
enum { PARENT, PARENT_NEAR, FAMILY, TEXTURE, WIDE, SHARED_PLANES };
enum { DETAIL, VALUE, MAGNITUDE = VALUE + SUBBANDS, NEAR = MAGNITUDE + SUBBANDS, CHANNEL_PLANES = NEAR + SUBBANDS };
enum { PLANES = SHARED_PLANES + CHANNELS * CHANNEL_PLANES };

INLINE int plane_of(int channel, int kind) { return SHARED_PLANES + channel * CHANNEL_PLANES + kind; }

typedef struct {
    int8_t plane, dy, dx;
} Tap;

typedef struct {
    Tap tap;
    uint16_t weight;
} WeightedTap;

/* Taps that follow each other along a row are fetched together, up to RUN at a time. */
enum { RUN = 8 };
typedef struct {
    int count;
    struct {
        Tap tap;
        uint8_t input;
    } runs[WIDEST];
} Gather;

/* One phase of one subband. */
typedef struct {
    Network network;
    Gather signed_taps, pairs;
    Tap unsigned_taps[WIDEST];
    int watched; /* the unsigned taps that count towards a coefficient's activity */
    WeightedTap activity[WIDEST];
} Pass;

/* The networks of one channel, for one or more tiers. */
typedef struct {
    int channel, signed_inputs, unsigned_inputs;
    Pass passes[PASSES];
    _Alignas(LINE) int16_t weights[];
} Predictor;

typedef struct {
    uint16_t ends[2][SYMBOLS];             /* by quantiser */
    int8_t offsets[2][TRAINED_POINTS + 2]; /* of the reconstruction points; 0 at both ends */
    uint8_t shift;                         /* low bits of an index that are sent plainly */
    int16_t doubt;                         /* added to a residual's magnitude */
} Class;

typedef uint16_t RunChances[2][QUIET_KINDS][RUN_SPANS];

typedef struct {
    Class classes[CLASSES];
    uint16_t quiet_limits[TIERS][CHANNELS][QUIET_KINDS];
    RunChances run_chances[TIERS];
    uint8_t set_bits[256][8]; /* twice the place of each bit that is set in a byte */
} Model;

/* What training learns from: one busy coefficient, or one quiet one that was not zero (pass −1).
 * Passes are numbered through the tiers and channels. */
typedef struct {
    int32_t pass, total, target, mean, class, quantiser, index;
} Record;

typedef struct {
    Record *records;
    int16_t *inputs;
    int64_t (*runs)[2][QUIET_KINDS][RUN_SPANS][2]; /* by tier: how often a span was empty, and not */
    int64_t count, capacity;
    int width; /* of a row of inputs, which a smaller network leaves partly unwritten */
} Recorder;

/* The encoder's side of a strip. */
typedef struct {
    const int32_t *bands;
    const uint16_t (*bits)[2][SYMBOLS]; /* Q8, by class */
    int32_t rate_weight;                /* Q8: squared half steps that one bit is worth */
    int32_t quiet_thresholds[QUIET_KINDS];
    int32_t *targets, (*candidates)[2][2];
    Branches *branches;
    uint16_t *decisions;
    uint8_t *parities;
    int32_t least_gain; /* Q8 of a squared value, for each coefficient: a subband must be worth its time */
    double gain;        /* squared error that the subband in hand has saved */
    Recorder *recorder;
    int64_t first_record; /* of the pass in hand */
} Search;

typedef struct {
    const Model *model;
    const Predictor *predictors[CHANNELS];
    int channels, level, tier, log_step;
    int32_t step;
    int height, width;      /* of the plane that this level refines the low band to */
    int top, rows;          /* the strip, in rows of a subband */
    int columns, stride;    /* of a subband, and of a padded plane */
    const int32_t *low;     /* channels × all rows × columns */
    const int16_t *parents; /* channels × SUBBANDS × half of each, or NULL */
    int16_t *magnitudes;    /* the next level's parents, or NULL */
    int32_t *bands;         /* channels × SUBBANDS × (above + rows + below) × columns */
    int above, below;
    int16_t *planes[PLANES];  /* each is `zeros` until it is opened */
    int16_t *zeros, *scratch; /* the planes' own memory follows `zeros` */
    ptrdiff_t plane_size;
    RangeCoder coder;
    RunChances run_chances;
    Search *search; /* NULL when decoding */

    /* The pass in hand. Its lattice starts at (y, x) and has `down` × `across` points. */
    int channel, subband, y, x, down, across;
    const Predictor *predictor;
    const Pass *pass;
    const int16_t *watched[WIDEST];
    uint8_t *kinds;
    int32_t (*row_counts)[QUIET_KINDS + 1], counts[QUIET_KINDS + 1];
    int32_t *places, *outlets; /* each busy coefficient's offset in a padded plane, and in a subband */
    int32_t *means;
    uint16_t *classes;
    _Alignas(LINE) Batch batch;
} Strip;

/* Rows start on whole vectors. The margin that ends one row is also the one before the next. */
INLINE int16_t *plane_at(const Strip *strip, int plane) {
    return strip->planes[plane] + REACH * strip->stride + LANES;
}

INLINE const int16_t *tap_at(const Strip *strip, Tap tap) {
    return plane_at(strip, tap.plane) + tap.dy * strip->stride + tap.dx;
}

/* Whether a subband of the channel in hand has been coded, or is being. */
INLINE bool channel_is_open(const Strip *strip) {
    return strip->planes[plane_of(strip->channel, DETAIL)] != strip->zeros;
}

INLINE int32_t *band_of(const Strip *strip) {
    ptrdiff_t index = strip->channel * SUBBANDS + strip->subband;
    return strip->bands + (index * (strip->above + strip->rows + strip->below) + strip->above) * strip->columns;
}

INLINE int16_t saturate(int32_t x) { return (int16_t)clamp32(x, -INT16_MAX, INT16_MAX); }

/* The next free record, or NULL. */
INLINE Record *new_record(Recorder *recorder) {
    return recorder && recorder->count < recorder->capacity ? &recorder->records[recorder->count++] : NULL;
}

PyObject *compile_model(PyObject *module, PyObject *args);
PyObject *compile_predictor(PyObject *module, PyObject *args);
const Model *model_in(PyObject *capsule);
const Predictor *predictor_in(PyObject *capsule);

int code_strip(Strip *strip);
void close_plane(Strip *strip, int plane);
void begin_channel(Strip *strip);
void begin_subband(Strip *strip);
void end_subband(Strip *strip);
void sort_row(Strip *strip, int row);
void sort_and_predict(Strip *strip);
void code_busy(Strip *strip);
void code_quiet(Strip *strip, int kind);

#endif
