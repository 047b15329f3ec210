/* What the encoder tells training, in the order of the stream. A subband that it takes back is told of too. */
#ifndef VQ_OBSERVER_H
#define VQ_OBSERVER_H

#include "model.h"

/* What became of one coefficient, in values. A quiet one has no mean or quantiser. */
typedef struct {
    int32_t target, mean, class, quantiser, index;
} Outcome;

typedef struct VqTrellisObserver Observer;
struct VqTrellisObserver {
    /* A busy coefficient's inputs, signed and then unsigned, and their size before scaling. Passes are numbered
     * through the tiers and channels. */
    void (*predicted)(Observer *observer, int32_t pass, const int16_t *inputs, int count, int32_t total);
    /* Once for each that was predicted, after its whole pass was; and for each quiet one that is not zero. */
    void (*coded)(Observer *observer, Outcome outcome);
    /* Whether a span of quiet coefficients held one that is not zero. The rest say which chance coded that. */
    void (*spanned)(Observer *observer, int tier, bool chroma, int kind, int span_bits, bool found);
};

#endif
