/* Codes a number as a token and some plain bits, in one or two steps of the range coder. The tokens' shares follow
 * their counts, but are worked out afresh only now and then. */
#ifndef VQ_EXACT_TOKENS_H
#define VQ_EXACT_TOKENS_H

#include "core/common/range_coder.h"
#include "lanes.h"

enum {
    SMALL_NUMBERS = 16, /* each is a token. Above them an octave has four */
    TOKENS = 68,        /* for numbers below 2^17 */
    SHARE_BITS = 15,
    GUESS_SHIFT = 7,
    LONGEST_WAIT = 512,
    TOKEN_MEMORY = 4096,
};

/* All zeros is a table that has seen nothing. */
typedef struct {
    uint8_t guesses[1 << (SHARE_BITS - GUESS_SHIFT)]; /* the first token that reaches into each part of the whole */
    uint16_t starts[TOKENS + 1], counts[TOKENS];
    int32_t wait; /* the tokens until the next refresh */
} TokenTable;

KERNEL int plain_bits_of(int32_t number) { return 29 - __builtin_clz((uint32_t)number); }

KERNEL int token_of(int32_t number) {
    return number < SMALL_NUMBERS ? number : 4 * plain_bits_of(number) + 4 + (number >> plain_bits_of(number));
}

/* A token weighs an eighth more than its count, and has a share of at least one. */
OUT_OF_LINE void refresh_table(TokenTable *table, int tokens) {
    uint32_t seen = 0, before = 0;
    for (int t = 0; t < tokens; t++) seen += table->counts[t];
    uint64_t unit = ((uint64_t)((1 << SHARE_BITS) - tokens) << 16) / (8 * seen + (uint32_t)tokens);
    for (int t = 0; t < tokens; t++) {
        table->starts[t] = (uint16_t)(t + (before * unit >> 16));
        before += 8 * table->counts[t] + 1;
        if (seen >= TOKEN_MEMORY) table->counts[t] -= table->counts[t] >> 2;
    }
    table->starts[tokens] = 1 << SHARE_BITS;
    for (int t = 0, part = 0; t < tokens; t++)
        for (; part << GUESS_SHIFT < table->starts[t + 1]; part++) table->guesses[part] = (uint8_t)t;
    table->wait = min32((int32_t)seen / 4 + 4, LONGEST_WAIT);
}

/* Which of 2^bits equal parts of the range the decoder's code is in. */
KERNEL uint32_t find_part(const RangeCoder *coder, int bits) {
    uint32_t part = coder->value / (coder->range >> bits), last = (1u << bits) - 1;
    return part < last ? part : last;
}

/* Narrows the range to `count` of those parts. A decoder needs at most two bytes then, and takes them with no
 * branch, since that one could not be foreseen. */
KERNEL void take_parts(RangeCoder *coder, int bits, uint32_t first, uint32_t count, bool decoding) {
    uint32_t unit = coder->range >> bits, range = unit * count;
    if (decoding) coder->value -= unit * first;
    else range_advance(coder, unit * first);
    if (!decoding || RARELY(coder->position + 2 > coder->size)) {
        range_rescale(coder, range);
        return;
    }
    int shift = __builtin_clz(range) & 24;
    const uint8_t *next = coder->in + coder->position;
    coder->value = coder->value << shift | (uint32_t)(next[0] << 8 | next[1]) >> (16 - shift);
    coder->range = range << shift;
    coder->position += shift >> 3;
}

/* Encodes a number of up to 15 bits, each as likely as any other, or ignores it and decodes one. */
KERNEL int32_t code_plainly(RangeCoder *coder, int bits, int32_t number, bool decoding) {
    if (decoding) number = (int32_t)find_part(coder, bits);
    take_parts(coder, bits, (uint32_t)number, 1, decoding);
    return number;
}

KERNEL int32_t code_number(RangeCoder *coder, TokenTable *table, int tokens, int32_t number, bool decoding) {
    if (RARELY(!table->wait)) refresh_table(table, tokens);
    int token = token_of(number);
    if (decoding) {
        uint32_t part = find_part(coder, SHARE_BITS);
        for (token = table->guesses[part >> GUESS_SHIFT]; RARELY(table->starts[token + 1] <= part);) token++;
    }
    take_parts(coder, SHARE_BITS, table->starts[token], table->starts[token + 1] - table->starts[token], decoding);
    table->counts[token]++;
    table->wait--;
    if (token < SMALL_NUMBERS) return token;
    int bits = token / 4 - 2;
    return (4 + token % 4) << bits | code_plainly(coder, bits, number & ((1 << bits) - 1), decoding);
}

#endif
