/* Symbols of a larger alphabet, plain bits and escapes, on the binary range coder's state. Like
 * range_code, each function encodes its argument, or ignores it and decodes; it returns the value. */
#ifndef VQ_RANGE_SYMBOLS_H
#define VQ_RANGE_SYMBOLS_H

#include "range_coder.h"

enum { LONGEST_ESCAPE = 24 };

INLINE int bit_length(uint32_t x) { return x ? 32 - __builtin_clz(x) : 0; }

INLINE void range_narrow(RangeCoder *coder, uint32_t start, uint32_t end) {
    if (coder->out) range_advance(coder, start);
    else coder->value -= start;
    range_rescale(coder, end - start);
}

/* One of `count` symbols. ends[s] is the chance of a symbol up to s; the last takes what is left.
 * The search is linear, since the first symbols are by far the likeliest. */
INLINE int range_symbol(RangeCoder *coder, int symbol, const uint16_t *ends, int count) {
    uint32_t start = 0, end;
    if (coder->out) {
        if (symbol) start = range_share(coder, ends[symbol - 1]);
        end = symbol < count - 1 ? range_share(coder, ends[symbol]) : coder->range;
    } else {
        end = range_share(coder, ends[0]);
        for (symbol = 0; coder->value >= end && symbol < count - 1;) {
            start = end;
            end = ++symbol < count - 1 ? range_share(coder, ends[symbol]) : coder->range;
        }
    }
    range_narrow(coder, start, end);
    return symbol;
}

/* range_code at even odds, without the branch that even odds would mispredict. */
INLINE uint32_t range_bit(RangeCoder *coder, uint32_t bit) {
    uint32_t half = coder->range >> 1;
    if (!coder->out) bit = coder->value < half;
    uint32_t start = half & (bit - 1);
    range_narrow(coder, start, half + ((coder->range - half) & (bit - 1)));
    return bit;
}

/* The low `count` bits of `value`, the highest first. */
INLINE uint32_t range_bits(RangeCoder *coder, uint32_t value, int count) {
    uint32_t coded = 0;
    while (count--) coded = coded << 1 | range_bit(coder, value >> count & 1);
    return coded;
}

/* An exponential Golomb code, for values under 2^(LONGEST_ESCAPE + 1) − 1. */
INLINE uint32_t range_escape(RangeCoder *coder, uint32_t value) {
    int length = 0, wanted = bit_length(value + 1) - 1;
    while (length < LONGEST_ESCAPE && range_bit(coder, length < wanted)) length++;
    return (1u << length) + range_bits(coder, value + 1, length) - 1;
}

/* A place that an encoder can go back to. A carry may since have changed its last bytes, from `settled` on. */
typedef struct {
    RangeCoder coder;
    int64_t settled;
    uint8_t byte;
} RangeMark;

INLINE RangeMark range_mark(const RangeCoder *coder) {
    int64_t at = range_overrun(coder) ? -1 : coder->position - 1;
    while (at > 0 && coder->out[at] == UINT8_MAX) at--;
    return (RangeMark){*coder, at, at < 0 ? 0 : coder->out[at]};
}

INLINE void range_return(RangeCoder *coder, RangeMark mark) {
    *coder = mark.coder;
    if (mark.settled < 0) return;
    memset(coder->out + mark.settled, UINT8_MAX, (size_t)(coder->position - mark.settled));
    coder->out[mark.settled] = mark.byte;
}

#endif
