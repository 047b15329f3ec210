/* Ungerboeck's trellis of 64 states, and the search through it. A state's low bit picks one of two
 * quantisers, and the parity of the index picks the next state. */
#ifndef VQ_VITERBI_H
#define VQ_VITERBI_H

#include "core/common/base.h"

enum {
    STATES = 64,
    QUANTISER_TAPS = 0x21, /* the parity-check polynomials 103 and 024 (octal), less their low bit */
    PARITY_TAPS = 0x0a,
    DEAREST_BRANCH = 4095, /* six such branches reach any state, so path costs differ by under 2^15 */
    HISTORY = 16,          /* steps whose decisions share a word */
};

INLINE int next_state(int state, int parity) {
    return state >> 1 ^ (-(state & 1) & QUANTISER_TAPS) ^ (-parity & PARITY_TAPS);
}

/* What one sample costs with each quantiser and parity, from 0 to DEAREST_BRANCH. */
typedef struct {
    int16_t cost[2][2];
} Branches;

INLINE size_t decision_words(size_t count) { return (count / HISTORY + 1) * STATES; }

/* The parities along the cheapest path from state 0. `decisions` is scratch of decision_words(count). */
void viterbi_search(const Branches *branches, int count, uint16_t *decisions, uint8_t *parities);

#endif
