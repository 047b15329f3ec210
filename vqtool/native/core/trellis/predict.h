/* A busy coefficient's mean and class. Its context is gathered, scaled to a standard size, and given to
 * the network, whose answers are scaled back. So one network serves every contrast and step.
 *
 * predict_portable.c gives each coefficient a row of inputs, and predict_lanes.h a lane of every vector. This is
 * what they share. Both predict a row soon after it is sorted, while its planes are in the cache. */
#ifndef VQ_PREDICT_H
#define VQ_PREDICT_H

#include "strip.h"

enum {
    BATCH = 32,
    LEAST_TOTAL = 64,
    GAIN_ONE = 1 << 29,           /* over a total, the Q15 gain that takes it to 2^14 */
    PAIR_CAP = 4095,              /* so that PAIRS products fit 31 bits */
    PAIR_PRIOR = 4 * STEP * STEP, /* pulls a slope towards zero where there is little to fit */
    LOG_CENTRE = 10 * OCTAVE,     /* the logarithm of a middling total */
    LOG_LEAST_SCALE = 6 * OCTAVE,
    MEAN_SHIFT = 22,
};

/* For each coefficient of a batch: the sum of its inputs' magnitudes, and the network's answers. */
typedef struct {
    _Alignas(LINE) int32_t totals[BATCH], means[BATCH], shapes[BATCH], scales[BATCH]; /* the means are Q16 */
} Answers;

/* The side inputs. */
INLINE int16_t size_input(int32_t total) {
    return (int16_t)(clamp32(log_of(total) - LOG_CENTRE, -4 * OCTAVE, 6 * OCTAVE) >> 1);
}
INLINE int16_t level_input(const Strip *strip) { return (int16_t)(512 >> min32(strip->place.level, 9)); }
INLINE int16_t step_input(const Strip *strip) { return (int16_t)strip->log_step; }

/* A pair's tap, moved to the same plane of an earlier channel. */
INLINE Tap in_channel(const Strip *strip, Tap tap, int channel) {
    return (Tap){(int8_t)(tap.plane + (channel - strip->channel) * CHANNEL_PLANES), tap.dy, tap.dx};
}

INLINE Observer *observer_of(const Strip *strip) { return strip->search ? strip->search->observer : NULL; }

INLINE void tell_inputs(const Strip *strip, const int16_t *inputs, int32_t total) {
    const Predictor *predictor = strip->predictor;
    int32_t pass = (strip->tier * CHANNELS + strip->channel) * PASSES + (int32_t)(strip->pass - predictor->passes);
    observer_of(strip)->predicted(observer_of(strip), pass, inputs,
                                  predictor->signed_inputs + predictor->unsigned_inputs, total);
}

INLINE void keep_answers(const Strip *strip, const Answers *answers, int first, int count) {
    int32_t *restrict means = strip->means + first;
    uint16_t *restrict classes = strip->classes + first;
    for (int n = 0; n < count; n++) {
        int64_t mean = (int64_t)answers->means[n] * answers->totals[n] + (1 << (MEAN_SHIFT - 1));
        int32_t log_scale = log_of(answers->totals[n]) + answers->scales[n] - LOG_LEAST_SCALE;
        int scale = clamp32(log_scale * SCALES_PER_OCTAVE >> 8, 0, SCALES - 1);
        int shape = clamp32((answers->shapes[n] >> 8) + SHAPES / 2, 0, SHAPES - 1);
        means[n] = saturate((int32_t)((uint64_t)mean >> MEAN_SHIFT));
        classes[n] = (uint16_t)(scale * SHAPES + shape);
    }
}

#endif
