/* A trellis codebook, as the loops use it. docs/format.md specifies its tables.
 *
 * A value is in 1/32 of a subband's step, and a magnitude in 1/64. */
#ifndef VQ_MODEL_H
#define VQ_MODEL_H

#include "network.h"

enum {
    STEP = 32,
    CHANNELS = 3,
    SUBBANDS = 3,
    PHASES = 4,
    PASSES = SUBBANDS * PHASES,
    TIERS = 4,       /* the three finest levels, and all the others */
    REACH = 4,       /* of a tap, in rows and columns */
    SIDE_INPUTS = 3, /* the last unsigned inputs: the context's size, the level and the step */
    PAIRS = 32,      /* taps that fit chroma to an earlier channel */
    SCALES = 96,
    SCALES_PER_OCTAVE = 6,
    SHAPES = 4,
    BUSY_CLASSES = SCALES * SHAPES,
    QUIET_KINDS = 3,
    BUSY = QUIET_KINDS,
    CLASSES = BUSY_CLASSES + 2 * QUIET_KINDS,
    SYMBOLS = 24,
    ESCAPE = SYMBOLS - 1,
    TRAINED_POINTS = 3,
    RUN_SPANS = 16,
    EYE_LEVELS = 7,    /* the six finest levels, and all the others */
    GAINED_LEVELS = 4, /* the finest, whose step varies by place */
    CURVE_KNOTS = 1025,
    CURVE_TOP = 1 << 15,
    RESPONSE_KNOTS = 8194,
    CONTRAST_FRACTION = 10, /* bits of a plane's values that its contrast ignores */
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

/* One phase of one subband. */
typedef struct {
    Network network;
    const Tap *signed_taps, *unsigned_taps, *pairs;
    int watched; /* the unsigned taps that count towards a coefficient's activity */
    WeightedTap activity[WIDEST];
} Pass;

/* The networks of one channel, for one or more tiers. Its weights and then its taps follow it. */
typedef struct {
    int signed_inputs, unsigned_inputs;
    Pass passes[PASSES];
    _Alignas(LINE) int16_t weights[];
} Predictor;

typedef struct {
    uint16_t ends[2][SYMBOLS];             /* by quantiser */
    int8_t offsets[2][TRAINED_POINTS + 2]; /* of the reconstruction points; 0 at both ends */
    uint8_t shift;                         /* low bits of an index that are sent plainly */
    int16_t magnitude_bias;                /* added to a residual's magnitude */
} Class;

typedef uint16_t RunChances[2][QUIET_KINDS][RUN_SPANS];

/* The encoder's settings for a tier. */
typedef struct {
    uint16_t rate_weight; /* Q8: squared half steps that one bit is worth */
    uint16_t least_gain;  /* Q8 of a squared value, for each coefficient: a subband must be worth its time */
    uint16_t quiet_thresholds[QUIET_KINDS]; /* the values past which a quiet coefficient is coded */
} Prices;

/* How much coarser than the picture's step a subband's is, in 256ths of an octave. */
typedef struct {
    int16_t offset;
    int16_t by_step;     /* for each octave of the picture's step */
    int16_t by_contrast; /* for each octave of the low band's contrast */
} BandWeight;

typedef struct {
    uint16_t curve[CURVE_KNOTS];
    BandWeight weights[EYE_LEVELS][CHANNELS][SUBBANDS];
    uint16_t contrast_range[2];        /* below the first, contrast hides nothing; and past the second, no more */
    int32_t responses[RESPONSE_KNOTS]; /* to evenly spaced amounts of light. The same in every codebook */
} Eye;

struct VqTrellisModel {
    Class classes[CLASSES];
    uint16_t quiet_limits[TIERS][CHANNELS][QUIET_KINDS], steps[TIERS];
    RunChances run_chances[TIERS];
    Predictor *predictors[TIERS][CHANNELS]; /* a tier with none of its own shares the one before's */
    uint8_t set_bits[256][8];               /* twice the place of each bit that is set in a byte */
    Prices prices[TIERS];
    uint16_t bits[CLASSES][2][SYMBOLS]; /* Q8: the encoder's code lengths */
    bool for_eye;
    Eye eye;
};
typedef VqTrellisModel Model;

INLINE int tier_of(int level) { return min32(level, TIERS - 1); }

/* x times 2 to the power of `logarithm`, which is within ±8 octaves. A parabola stands for each octave. */
INLINE int32_t mantissa_of(int32_t logarithm) {
    int32_t fraction = logarithm & (OCTAVE - 1);
    return 4096 + (fraction * (2689 * OCTAVE + 1407 * fraction) >> 16);
}

INLINE int64_t amplified(int64_t x, int32_t logarithm) {
    return x * mantissa_of(logarithm) >> (12 - (logarithm >> 8));
}

#endif
