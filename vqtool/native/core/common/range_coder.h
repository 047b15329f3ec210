/* A binary range coder. One function serves both directions, so a model is written only once. */
#ifndef VQ_RANGE_CODER_H
#define VQ_RANGE_CODER_H

#include "core/common/base.h"

enum {
    CERTAIN = 1 << 16,    /* a probability of one; those in use are 1 .. CERTAIN − 1 */
    LEAST_RANGE = 1 << 24,
    IMPLIED_BYTES = 3,    /* the zeros that end every stream, and that are not stored */
};

typedef struct {
    uint8_t *out;      /* NULL when decoding */
    const uint8_t *in; /* NULL when encoding */
    int64_t size, position;
    uint32_t range;
    uint32_t value; /* encoding, the interval's start; decoding, the code less that start */
} RangeCoder;

INLINE uint8_t range_read(RangeCoder *coder) {
    int64_t at = coder->position++;
    return at < coder->size ? coder->in[at] : 0;
}

INLINE void range_write(RangeCoder *coder) {
    int64_t at = coder->position++;
    if (at < coder->size) coder->out[at] = (uint8_t)(coder->value >> 24);
    coder->value <<= 8;
}

INLINE RangeCoder range_encoder(uint8_t *out, int64_t size) {
    return (RangeCoder){.out = out, .size = size, .range = UINT32_MAX};
}

INLINE RangeCoder range_decoder(const uint8_t *in, int64_t size) {
    RangeCoder coder = {.in = in, .size = size, .range = UINT32_MAX};
    for (int i = 0; i < 4; i++) coder.value = coder.value << 8 | range_read(&coder);
    return coder;
}

/* Whether the encoder has run out of room, or the decoder out of bytes. */
INLINE bool range_overrun(const RangeCoder *coder) {
    return coder->position > coder->size + (coder->out ? 0 : IMPLIED_BYTES);
}

/* Moves the interval's start up, carrying into the bytes already written. */
INLINE void range_advance(RangeCoder *coder, uint32_t distance) {
    coder->value += distance;
    if (coder->value >= distance || range_overrun(coder)) return;
    for (int64_t at = coder->position - 1; at >= 0 && ++coder->out[at] == 0; at--) {}
}

INLINE uint32_t range_share(const RangeCoder *coder, uint32_t chance) {
    return (uint32_t)((uint64_t)coder->range * chance >> 16);
}

/* Takes a new range, and moves bytes out or in until it is wide enough. */
INLINE void range_rescale(RangeCoder *coder, uint32_t range) {
    for (coder->range = range; coder->range < LEAST_RANGE; coder->range <<= 8) {
        if (coder->out) range_write(coder);
        else coder->value = coder->value << 8 | range_read(coder);
    }
}

/* Encodes `bit`, or ignores it and decodes one. `chance` is that of a 1. Returns the bit. */
INLINE bool range_code(RangeCoder *coder, bool bit, int32_t chance) {
    uint32_t split = range_share(coder, (uint32_t)chance);
    if (coder->out) {
        range_advance(coder, bit ? 0 : split);
    } else {
        bit = coder->value < split;
        coder->value -= bit ? 0 : split;
    }
    range_rescale(coder, bit ? split : coder->range - split);
    return bit;
}

/* Ends an encoded stream with the one byte that, followed by zeros, lies in the interval. */
INLINE void range_finish(RangeCoder *coder) {
    range_advance(coder, LEAST_RANGE - 1);
    range_write(coder);
}

#endif
