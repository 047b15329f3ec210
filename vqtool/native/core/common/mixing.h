/* Adaptive probabilities, and the curve that mixing them needs. Logarithms and logits are to base 2, in 256ths. */
#ifndef VQ_MIXING_H
#define VQ_MIXING_H

#include "range_coder.h"

enum {
    MOST_LOGIT = 16 * OCTAVE - 1,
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

/* The share of ones among the latest bits. All zeros is a counter that has seen none. */
typedef struct {
    int16_t lean; /* the chance of a 1, less a half */
    uint16_t count;
} Counter;

INLINE void counter_learn(Counter *counter, bool bit) {
    int32_t target = bit ? INT16_MAX : -INT16_MAX;
    counter->lean = (int16_t)(counter->lean + 2 * (target - counter->lean) / (2 * counter->count + 3));
    counter->count += counter->count < COUNTER_MEMORY;
}

/* Counts of zeros and ones, for a bit that is nearly always the same and must cost next to nothing. */
typedef struct {
    uint32_t seen[2];
} Tally;

INLINE int32_t tally_chance(const Tally *tally) {
    uint32_t zeros = tally->seen[0], ones = tally->seen[1];
    return max32((int32_t)((uint64_t)(2 * ones + 1) * (CERTAIN / 2) / (zeros + ones + 1)), 1);
}

INLINE bool tally_code(Tally *tally, RangeCoder *coder, bool bit) {
    uint32_t zeros = tally->seen[0], ones = tally->seen[1];
    bit = range_code(coder, bit, tally_chance(tally));
    if (bit) ones++;
    else zeros++;
    if (zeros > TALLY_MEMORY && ones > TALLY_MEMORY) zeros /= 2, ones /= 2;
    *tally = (Tally){{zeros, ones}};
    return bit;
}

#endif
