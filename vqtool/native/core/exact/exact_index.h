/* Codes a value from its predicted mean and scale, by yes-or-no questions that narrow it down.
 * A bell curve gives each answer's odds, and a mixer learns how this picture departs from it. */
#ifndef VQ_EXACT_INDEX_H
#define VQ_EXACT_INDEX_H

#include "core/common/mixing.h"

enum {
    FINE = 64, /* means, errors and scales are in 64ths of a sample */
    STRIDES = 5,
    QUESTIONS = 1 + 2 * STRIDES,
    WHOLE_MASS = 1 << 23,
    TAIL_KNOTS = 49,
};

/* The mass beyond each quarter of the scale: Student's t with 6 degrees of freedom and a mean size of 1. */
static const int32_t TAIL[TAIL_KNOTS] = {
    4194304, 3464495, 2777480, 2166839, 1651523, 1235623, 911991, 667204, 485868, 353432, 257543,
    188406, 138590, 102626, 76558, 57560, 43628, 33338, 25681, 19941, 15603, 12301, 9768, 7810, 6287,
    5093, 4151, 3403, 2805, 2325, 1937, 1621, 1363, 1151, 976, 832, 711, 610, 525, 454, 393, 342, 298,
    261, 229, 201, 178, 157, 139,
};

/* The values that a sample may take are origin + step × index, for an index from 0 to last. */
typedef struct {
    int32_t origin, step, last;
    int32_t mean, scale;
    int64_t sharpness; /* 2^32 / scale */
    bool mixed;        /* if not, what follows is unused */
    int32_t hints[2];  /* the indices that would repeat the samples to the left and above */
    Mixer *mixers;     /* one for each of QUESTIONS */
    const Squash *squash;
} Forecast;

/* The indices from low up to, but without, high; and the mass below each end. */
typedef struct {
    int32_t low, high, mass_low, mass_high;
} Span;

INLINE int32_t nearest_index(const Forecast *forecast, int32_t value) {
    return forecast->step == 1 ? value : (value - forecast->origin + forecast->step / 2) / forecast->step;
}

INLINE int32_t value_at(const Forecast *forecast, int32_t index) {
    return forecast->origin + index * forecast->step;
}

INLINE int32_t mass_below(const Forecast *forecast, int32_t index) {
    int32_t distance = value_at(forecast, index) * FINE - forecast->step * (FINE / 2) - forecast->mean;
    int64_t reach = abs(distance) * forecast->sharpness >> 22; /* in 256ths of a knot */
    int32_t within = reach < (TAIL_KNOTS - 1) * 256 ? (int32_t)reach : (TAIL_KNOTS - 1) * 256 - 1;
    const int32_t *knot = TAIL + (within >> 8);
    int32_t tail = knot[0] - ((knot[0] - knot[1]) * (within & 255) >> 8);
    return distance < 0 ? tail : WHOLE_MASS - tail;
}

/* Codes an answer by the bell curve's odds, as corrected by a mixer that also knows the hints. */
INLINE bool answer_mixed(RangeCoder *coder, const Forecast *forecast, const Span *span, int32_t cut,
                         int32_t mass, int32_t way, int question, bool past) {
    int32_t odds = log_of(span->mass_high - mass + 1) - log_of(mass - span->mass_low + 1);
    int32_t inputs[4] = {way * odds, OCTAVE};
    for (int i = 0; i < 2; i++) {
        int32_t hint = forecast->hints[i];
        inputs[2 + i] = (2 * (hint >= cut) - (hint >= span->low) - (hint >= span->high)) * way * OCTAVE;
    }
    return mixer_code(&forecast->mixers[question], inputs, 4, forecast->squash, coder, past);
}

/* Codes an answer by the bell curve alone. */
INLINE bool answer_plainly(RangeCoder *coder, const Span *span, int32_t mass, int32_t way, bool past) {
    uint32_t beyond = (uint32_t)(way > 0 ? span->mass_high - mass : mass - span->mass_low);
    uint32_t whole = (uint32_t)(span->mass_high - span->mass_low);
    return range_code(coder, past, max32((int32_t)((uint64_t)(beyond + 1) * CERTAIN / (whole + 2)), 1));
}

/* Codes whether `index` lies past `cut` in the direction `way` (±1), and narrows the span to that side. */
INLINE bool ask(RangeCoder *coder, const Forecast *forecast, Span *span, int32_t index, int32_t cut,
                int32_t way, int question) {
    if (cut <= span->low || cut >= span->high) return false;
    int32_t mass = mass_below(forecast, cut);
    bool past = (index >= cut) == (way > 0);
    past = forecast->mixed ? answer_mixed(coder, forecast, span, cut, mass, way, question, past)
                           : answer_plainly(coder, span, mass, way, past);
    *span = past == (way > 0) ? (Span){cut, span->high, mass, span->mass_high}
                              : (Span){span->low, cut, span->mass_low, mass};
    return past;
}

/* Codes an index from low up to high, each as likely as any other. */
INLINE int32_t code_evenly(RangeCoder *coder, int32_t low, int32_t high, int32_t index) {
    while (high - low > 1) {
        int32_t cut = (low + high) / 2;
        int32_t chance = (int32_t)((uint32_t)(high - cut) * CERTAIN / (uint32_t)(high - low));
        if (range_code(coder, index >= cut, chance)) low = cut;
        else high = cut;
    }
    return low;
}

/* Which side of the mean, how many strides outward, which half of that stride, and then the rest. */
INLINE int32_t code_index(RangeCoder *coder, const Forecast *forecast, int32_t index) {
    Span span = {0, forecast->last + 1, 0, WHOLE_MASS};
    int32_t centre = nearest_index(forecast, (forecast->mean + FINE / 2) / FINE);
    int32_t way = forecast->mean >= value_at(forecast, centre) * FINE ? 1 : -1;
    int32_t cut = centre + (way > 0), stride = 1 + 3 * forecast->scale / (4 * FINE * forecast->step);
    if (!ask(coder, forecast, &span, index, cut, way, 0)) way = -way;
    int strides = 0;
    while (ask(coder, forecast, &span, index, cut += way * stride, way, 1 + strides)) {
        if (strides < STRIDES - 1) strides++;
        else stride *= 2;
    }
    ask(coder, forecast, &span, index, (span.low + span.high) / 2, way, 1 + STRIDES + strides);
    return code_evenly(coder, span.low, span.high, index);
}

#endif
