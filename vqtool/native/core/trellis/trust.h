/* How much of the reference a strip takes, block by block.
 *
 * A block's trust is the quarters of the reference's coefficients that predict its own, in every channel and
 * subband. So the reference counts in full where it is right, in part where it is noisy, and not at all where it is
 * wrong, and each level decides afresh. A trust is expected to be like those to its left, above it and in its
 * parent, and that costs next to nothing. */
#ifndef VQ_TRUST_H
#define VQ_TRUST_H

#include "core/common/mixing.h"
#include "strip.h"

enum { TRUSTS = 5, FULL_TRUST = TRUSTS - 1, TRUST_CONTEXTS = 4, LEAST_SIDE = 2, MOST_SIDE = 16 };

/* What each trust costs in a square of the least side: its bits, were the coefficients normal, and its error. */
typedef struct Costs {
    float bits[TRUSTS], errors[TRUSTS];
    bool may_mislead; /* whether full trust leaves a strong error that would outlast the coding */
} Costs;

/* Fills in the data's trust for the encoder, and returns the side of its blocks. */
int choose_trust(Strip *strip);

/* Encodes the data's trust, or ignores `side` and decodes it. Returns whether it is other than expect_trust's. */
bool code_trust(const StripPlace *place, RangeCoder *coder, int side);

/* An empty stream's: the parent's. */
void expect_trust(const StripPlace *place);

/* Takes the trusted part out of the encoder's subbands; and once a strip is coded, makes the picture's. */
void subtract_reference(const StripPlace *place, int32_t *bands);
void add_reference(const StripPlace *place);

/* ---- What trust.c and trust_search.c share ---- */

typedef struct {
    int32_t y, x, rows, columns; /* in the strip */
} Block;

INLINE Block block_at(const StripPlace *place, int32_t y, int32_t x, int side) {
    return (Block){y, x, min32(side, count_of(place->data->rows) - y), min32(side, place->shape->columns - x)};
}

typedef struct {
    int expected, context;
} Guess;

typedef struct {
    Tally surprises[TRUST_CONTEXTS];
    Tally picks[TRUSTS][TRUSTS]; /* by what was expected: whether it is this one, if it is none below */
} Odds;

Guess guess_trust(const StripPlace *place, Block block);

/* The one that a surprise is if it is no other. */
INLINE int last_pick(Guess guess) { return FULL_TRUST - (guess.expected == FULL_TRUST); }

/* Codes one block's trust, and stores it in the data. */
int code_block(const StripPlace *place, RangeCoder *coder, Odds *odds, Block block, Guess guess, int trust);

#endif
