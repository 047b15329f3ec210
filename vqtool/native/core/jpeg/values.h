/* Codes one coefficient by the distribution that a network predicted, in a few binary decisions:
 *
 *     is it the likeliest value?  if not: is it on the side that the mean leans to?  is it 1 away? 2 away? ...
 *
 * Under a wide distribution that settles only the high bits, and the low ones follow, each at even odds.
 *
 * A codebook holds each decision's logit for every scale, shape and offset of the mean. Two biases that are learnt
 * from the file are added: one for the decision, and one for the value in question. The second finds a quantiser's
 * dead zone, and the gaps that an earlier compression left. */
#ifndef VQ_JPEG_VALUES_H
#define VQ_JPEG_VALUES_H

#include "context.h"
#include "core/common/mixing.h"
#include "core/common/range_symbols.h"

enum {
    SCALES_PER_OCTAVE = 8,
    SCALES = 6 * SCALES_PER_OCTAVE, /* from 1/32 of a step to 2 steps */
    UNIT_SCALE = 5 * SCALES_PER_OCTAVE,
    MOST_LOW_BITS = 12,
    SHAPES = 12,
    OFFSET_FRACTION = 5,
    OFFSETS = (1 << OFFSET_FRACTION) / 2 + 1,
    CENTRE_NODE = 0,
    SIDE_NODE = 1, /* two nodes follow for each distance: on the side that the mean leans to, and on the other */
    FARTHEST = 11, /* a value farther from the centre is escaped */
    NODES = 2 + 2 * FARTHEST,
    LOGITS = SCALES * SHAPES * OFFSETS * NODES,
    SCALES_TOGETHER = 4,
    BIASED_LEVELS = 4, /* counts of low bits that have biases of their own; the last stands for more too */
    BIASED_VALUES = 64, /* values this far apart share one */
    BIAS_FRACTION = 12, /* a bias is a logit with so many more bits, and wraps at 32 */
    NODE_SHIFT = 3,
    FIRST_GAIN = 8,
    HASTY_TURNS = 4, /* a bias learns half as fast each time that its turns double from here */
    SETTLED_TURNS = 256,
};

/* It learns the more slowly the more often its bit has turned, so one that never turns soon costs nothing. */
typedef struct {
    uint32_t logit;
    uint16_t turns; /* odd if the last bit was 1 */
    uint16_t shift;
} Bias;

/* Those of a value without some of its low bits: for stopping at it, for going up from it, and for its next bit. */
typedef struct {
    Bias stop, up, next;
} ValueBiases;

typedef ValueBiases Level[BIASED_VALUES];

typedef struct {
    uint32_t of_nodes[SCALES / SCALES_TOGETHER][NODES];
    Level of_values[AREA][BIASED_LEVELS];
} Biases;

/* A distribution for each lane. */
typedef struct {
    int32_t logits[LANES];     /* where its nodes start in the codebook's table */
    int32_t groups[LANES];     /* of scales, for the biases */
    int32_t low_bits[LANES];
    int32_t centres[LANES];    /* the likeliest value, without its low bits */
    int32_t leans[LANES];      /* 1 or −1 */
} Distributions;

typedef struct {
    RangeCoder coder;
    const int16_t *logits;
    const Squash *squash;
    uint32_t *of_nodes;
    Level *levels;
} ValueCoder;

INLINE void bias_learn(Bias *bias, bool bit, int32_t error) {
    uint32_t turns = bias->turns, shift = bias->shift;
    bias->logit += (uint32_t)(FIRST_GAIN * error >> shift);
    turns += (turns ^ bit) & (turns < SETTLED_TURNS);
    bias->turns = (uint16_t)turns;
    bias->shift = (uint16_t)(shift + (turns / HASTY_TURNS >> shift));
}

INLINE ValueBiases *biases_of(const ValueCoder *coder, int low_bits, uint32_t value) {
    return &coder->levels[min32(low_bits, BIASED_LEVELS - 1)][value % BIASED_VALUES];
}

INLINE int32_t chance_of(const ValueCoder *coder, int32_t logit, uint32_t bias) {
    return coder->squash
        ->chances[MOST_LOGIT + clamp32(logit + ((int32_t)bias >> BIAS_FRACTION), -MOST_LOGIT, MOST_LOGIT)];
}

/* With a `sign` of −1, the value's bias is one for the opposite bit. */
INLINE bool decide(ValueCoder *coder, int node, Bias *of_value, int32_t sign, bool bit) {
    int32_t chance = chance_of(coder, coder->logits[node], coder->of_nodes[node] + (uint32_t)sign * of_value->logit);
    bit = range_code(&coder->coder, bit, chance);
    int32_t error = bit * CERTAIN - chance;
    coder->of_nodes[node] += (uint32_t)(error >> NODE_SHIFT);
    bias_learn(of_value, bit ^ (sign < 0), sign * error);
    return bit;
}

INLINE bool code_low_bit(ValueCoder *coder, Bias *bias, bool bit) {
    int32_t chance = chance_of(coder, 0, bias->logit);
    bit = range_code(&coder->coder, bit, chance);
    bias_learn(bias, bit, bit * CERTAIN - chance);
    return bit;
}

INLINE bool stops_at(ValueCoder *coder, int node, int low_bits, int32_t candidate, int32_t wanted) {
    return decide(coder, node, &biases_of(coder, low_bits, (uint32_t)candidate)->stop, 1, candidate == wanted);
}

/* Encodes `value`, or ignores it and decodes one. */
INLINE int32_t code_value(ValueCoder *coder, int32_t centre, int32_t lean, int low_bits, int32_t value) {
    int32_t wanted = value >> low_bits, found = centre;
    if (!stops_at(coder, CENTRE_NODE, low_bits, centre, wanted)) {
        Bias *up = &biases_of(coder, low_bits, (uint32_t)centre)->up;
        bool is_far = !decide(coder, SIDE_NODE, up, lean, (wanted - centre) * lean > 0);
        int32_t direction = is_far ? -lean : lean, distance = 1;
        while (distance <= FARTHEST &&
               !stops_at(coder, 2 * distance + is_far, low_bits, centre + direction * distance, wanted))
            distance++;
        if (distance > FARTHEST)
            distance += (int32_t)range_escape(&coder->coder, (uint32_t)(abs(wanted - centre) - distance));
        found += direction * distance;
    }
    uint32_t coded = (uint32_t)found;
    for (; low_bits; low_bits--)
        coded = 2 * coded + code_low_bit(coder, &biases_of(coder, low_bits, coded)->next, value >> (low_bits - 1) & 1);
    return (int32_t)coded;
}

#endif
