/* Logistic mixing, as core/common/mixing.h has it, with the weights in vectors. */
#ifndef VQ_EXACT_MIXERS_H
#define VQ_EXACT_MIXERS_H

#include "core/common/mixing.h"
#include "lanes.h"

KERNEL int32_t chance_of(const Squash *squash, int32_t sum) {
    return squash->chances[MOST_LOGIT + clamp32(sum >> 12, -MOST_LOGIT, MOST_LOGIT)];
}

/* How far to move each weight for each 1024 of its input. */
KERNEL int32_t correction_of(Mixer *mixer, int32_t chance, bool bit) {
    int32_t error = (bit * CERTAIN - chance) * (FIRST_RATE - mixer->uses) >> 10;
    if (mixer->uses < FIRST_RATE - SETTLED_RATE) mixer->uses++;
    return error;
}

KERNEL bool mix_four(Mixer *mixer, const int32_t *inputs, const Squash *squash, RangeCoder *coder, bool bit) {
    int32_t sum = 0;
    for (int i = 3; i >= 0; i--) sum += (mixer->weights[i] >> 8) * inputs[i];
    int32_t chance = chance_of(squash, sum);
    bit = range_code(coder, bit, chance);
    Quad changes = (Quad){inputs[0], inputs[1], inputs[2], inputs[3]} * correction_of(mixer, chance, bit) >> 10;
    *(Quad *)mixer->weights = quad_clamp(*(Quad *)mixer->weights + changes, MOST_WEIGHT);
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
