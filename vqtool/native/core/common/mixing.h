/* Adaptive probabilities and their logistic mixing. Logarithms and logits are to base 2, in 256ths. */
#ifndef VQ_MIXING_H
#define VQ_MIXING_H

#include "range_coder.h"

enum {
    MOST_LOGIT = 16 * OCTAVE - 1,
    MOST_INPUTS = 8,
    UNIT_WEIGHT = 1 << 20,
    MOST_WEIGHT = 4 * UNIT_WEIGHT,
    FIRST_RATE = 1280,
    SETTLED_RATE = 128,
    COUNTER_MEMORY = 60,
    TALLY_MEMORY = 8,
};

/* The inverse of log_of. */
INLINE int32_t power_of(int32_t logarithm) {
    return (int32_t)((int64_t)(OCTAVE + (logarithm & 255)) << (logarithm >> 8) >> 8);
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
    int32_t weights[MOST_INPUTS];
    int32_t uses;
} Mixer;

/* Codes a bit by `count` inputs, each within ±24 octaves, and learns from it. */
INLINE bool mixer_code(Mixer *restrict mixer, const int32_t *restrict inputs, int count, const Squash *squash,
                       RangeCoder *coder, bool bit) {
    int32_t *weights = mixer->weights, sum = 0;
    for (int i = 0; i < count; i++) sum += (weights[i] >> 8) * inputs[i];
    int32_t chance = squash->chances[MOST_LOGIT + clamp32(sum >> 12, -MOST_LOGIT, MOST_LOGIT)];
    bit = range_code(coder, bit, chance);
    int32_t error = (bit * CERTAIN - chance) * (FIRST_RATE - mixer->uses) >> 10;
    mixer->uses = min32(mixer->uses + 1, FIRST_RATE - SETTLED_RATE);
    for (int i = 0; i < count; i++)
        weights[i] = clamp32(weights[i] + (error * inputs[i] >> 10), -MOST_WEIGHT, MOST_WEIGHT);
    return bit;
}

/* The share of ones among the latest bits. All zeros is a counter that has seen none. */
typedef struct {
    int16_t lean; /* the chance of a 1, less a half */
    uint16_t count;
} Counter;

INLINE int32_t counter_logit(Counter counter) {
    return log_of(CERTAIN / 2 + counter.lean) - log_of(CERTAIN / 2 - counter.lean);
}

INLINE void counter_learn(Counter *counter, bool bit) {
    int32_t target = bit ? INT16_MAX : -INT16_MAX;
    counter->lean = (int16_t)(counter->lean + 2 * (target - counter->lean) / (2 * counter->count + 3));
    counter->count += counter->count < COUNTER_MEMORY;
}

/* Counts of zeros and ones, for a bit that is nearly always the same and must cost next to nothing. */
typedef struct {
    uint32_t seen[2];
} Tally;

INLINE bool tally_code(Tally *tally, RangeCoder *coder, bool bit) {
    uint32_t *seen = tally->seen;
    int32_t chance = (int32_t)((uint64_t)(2 * seen[1] + 1) * (CERTAIN / 2) / (seen[0] + seen[1] + 1));
    bit = range_code(coder, bit, max32(chance, 1));
    seen[bit]++;
    if (seen[0] > TALLY_MEMORY && seen[1] > TALLY_MEMORY) *tally = (Tally){{seen[0] / 2, seen[1] / 2}};
    return bit;
}

#endif
