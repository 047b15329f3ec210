/* Logistic mixing: the chance of a bit from a weighted sum of logits, each within ±24 octaves. */
#ifndef VQ_EXACT_MIXERS_H
#define VQ_EXACT_MIXERS_H

#include "core/common/mixing.h"
#include "lanes.h"

enum { UNIT_WEIGHT = 1 << 20, MOST_WEIGHT = 4 * UNIT_WEIGHT, FIRST_RATE = 1280, SETTLED_RATE = 128 };

/* One logistic regression, which learns fast at first and then settles. */
typedef struct {
    int32_t weights[LANES];
    int32_t uses;
} Mixer;

KERNEL int32_t chance_of(const Squash *squash, int32_t sum) {
    int32_t logit = sum >> 12;
    if (RARELY(logit < -MOST_LOGIT || logit > MOST_LOGIT)) return squash->chances[logit < 0 ? 0 : 2 * MOST_LOGIT];
    return squash->chances[MOST_LOGIT + logit];
}

/* How far to move each weight for each 1024 of its input. */
KERNEL int32_t correction_of(Mixer *mixer, int32_t chance, bool bit) {
    int32_t error = (bit * CERTAIN - chance) * (FIRST_RATE - mixer->uses) >> 10;
    if (mixer->uses < FIRST_RATE - SETTLED_RATE) mixer->uses++;
    return error;
}

/* Codes a bit, and learns from it. The first input stands apart, since it is the last to be known.
 * Its lane in `others` is 0. */
KERNEL bool mix_four(Mixer *mixer, int32_t first, Quad others, const Squash *squash, RangeCoder *coder, bool bit) {
    Quad weights = *(Quad *)mixer->weights;
    int32_t chance = chance_of(squash, quad_sum((weights >> 8) * others) + (mixer->weights[0] >> 8) * first);
    bit = range_code(coder, bit, chance);
    Quad inputs = others | (Quad){first};
    *(Quad *)mixer->weights = quad_clamp(weights + (inputs * correction_of(mixer, chance, bit) >> 10), MOST_WEIGHT);
    return bit;
}

KERNEL bool mix_eight(Mixer *mixer, Lanes inputs, const Squash *squash, RangeCoder *coder, bool bit) {
    Lanes weights = *(Lanes *)mixer->weights;
    int32_t chance = chance_of(squash, lanes_sum((weights >> 8) * inputs));
    bit = range_code(coder, bit, chance);
    *(Lanes *)mixer->weights = lanes_clamp(weights + (inputs * correction_of(mixer, chance, bit) >> 10), MOST_WEIGHT);
    return bit;
}

#endif
