/* Logistic mixing in integers. Logarithms and logits are to base 2, with 8 fractional bits. */
#ifndef VQ_MIXING_H
#define VQ_MIXING_H

#include "range_coder.h"

extern int TUNE[64];
enum {
    OCTAVE = 256,
    MIXER_INPUTS = 16,
    MOST_INPUT = 4095,
    UNIT_WEIGHT = 1 << 16,
    MOST_WEIGHT = 4 * UNIT_WEIGHT - 1,
    MOST_LOGIT = 16 * OCTAVE - 1,
};

/* How far the logarithm bulges above its chord, `fraction` 256ths of the way through an octave. */
INLINE int32_t bulge(int32_t fraction) { return fraction * (OCTAVE - fraction) * 88 >> 16; }

/* For x of at least 1. */
INLINE int32_t log_of(uint32_t x) {
    int zeros = __builtin_clz(x);
    int32_t fraction = (int32_t)(x << zeros >> 23) - OCTAVE;
    return (31 - zeros) * OCTAVE + fraction + bulge(fraction);
}

/* For a logarithm from 0 to just under 31 octaves. */
INLINE int32_t power_of(int32_t logarithm) {
    int32_t fraction = logarithm % OCTAVE;
    return (int32_t)((int64_t)(OCTAVE + fraction - bulge(fraction)) << (logarithm / OCTAVE) >> 8);
}

/* The chance that goes with each logit from −MOST_LOGIT up. */
typedef struct {
    uint16_t chances[2 * MOST_LOGIT + 1];
} Squash;

INLINE void squash_fill(Squash *squash) {
    for (int32_t logit = 0; logit <= MOST_LOGIT; logit++) {
        int32_t against = CERTAIN * OCTAVE / (OCTAVE + power_of(logit + 8 * OCTAVE));
        squash->chances[MOST_LOGIT - logit] = (uint16_t)against;
        squash->chances[MOST_LOGIT + logit] = (uint16_t)(CERTAIN - against);
    }
}

/* One logistic regression, which learns fast at first and then settles. */
typedef struct {
    int32_t weights[MIXER_INPUTS];
    int32_t uses;
} Mixer;

/* Codes a bit by `inputs`, each within ±MOST_INPUT, and learns from it. `rate` is at most 64. */
INLINE bool mixer_code(Mixer *restrict mixer, const int32_t *restrict inputs, int32_t rate, const Squash *squash,
                       RangeCoder *coder, bool bit) {
    int32_t sum = 0;
    for (int i = 0; i < MIXER_INPUTS; i++) sum += (mixer->weights[i] >> 4) * inputs[i];
    int32_t chance = squash->chances[MOST_LOGIT + clamp32(sum >> 12, -MOST_LOGIT, MOST_LOGIT)];
    bit = range_code(coder, bit, chance);
    int32_t boost = max32(TUNE[0] - (mixer->uses >> TUNE[1]), 4);
    int32_t error = ((bit ? CERTAIN : 0) - chance) * rate * boost / 512;
    mixer->uses += boost > 4;
    for (int i = 0; i < MIXER_INPUTS; i++)
        mixer->weights[i] =
            clamp32(mixer->weights[i] + ((error * inputs[i] + (1 << 13)) >> 14), -MOST_WEIGHT, MOST_WEIGHT);
    return bit;
}

/* The share of ones among the bits seen, forgetting slowly. All zeros is a counter that has seen none. */
typedef struct {
    int16_t lean; /* the chance of a 1, less a half */
    uint16_t count;
} Counter;

INLINE int32_t counter_chance(Counter counter) { return CERTAIN / 2 + counter.lean; }

INLINE int32_t counter_logit(Counter counter) {
    return log_of((uint32_t)counter_chance(counter)) - log_of((uint32_t)(CERTAIN - counter_chance(counter)));
}

INLINE void counter_learn(Counter *counter, bool bit) {
    int32_t target = bit ? INT16_MAX : -INT16_MAX;
    counter->lean = (int16_t)(counter->lean + 2 * (target - counter->lean) / (2 * counter->count + 3));
    counter->count += counter->count < TUNE[2];
}

/* Counts of zeros and ones, for a bit that is nearly always the same and must cost next to nothing. */
typedef struct {
    uint32_t seen[2];
} Tally;

INLINE bool tally_code(Tally *tally, RangeCoder *coder, bool bit) {
    uint32_t zeros = tally->seen[0], ones = tally->seen[1];
    int32_t chance = (int32_t)(((uint64_t)(2 * ones + 1) << 15) / (zeros + ones + 1));
    bit = range_code(coder, bit, max32(chance, 1));
    tally->seen[bit]++;
    if (tally->seen[0] > (uint32_t)TUNE[3] && tally->seen[1] > (uint32_t)TUNE[3]) *tally = (Tally){{tally->seen[0] / 2, tally->seen[1] / 2}};
    return bit;
}

#endif
