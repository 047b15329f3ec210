/* Codes a value from its predicted mean and scale, by yes-or-no questions that narrow it down.
 * A bell curve gives each answer's odds, and a mixer learns how this picture departs from it. */
#ifndef VQ_EXACT_INDEX_H
#define VQ_EXACT_INDEX_H

#include "mixers.h"

enum {
    FINE_SHIFT = 6,
    FINE = 1 << FINE_SHIFT, /* means, errors and scales are in 64ths of a sample */
    STRIDES = 5,
    QUESTIONS = 1 + 2 * STRIDES,
    WHOLE_MASS = 1 << 23,
    TAIL_KNOTS = 49,
    TINT_REACH = LANES / 2,
};

/* The mass beyond each quarter of the scale: Student's t with 6 degrees of freedom and a mean size of 1. */
static const int32_t TAIL[TAIL_KNOTS] = {
    4194304, 3464495, 2777480, 2166839, 1651523, 1235623, 911991, 667204, 485868, 353432, 257543,
    188406, 138590, 102626, 76558, 57560, 43628, 33338, 25681, 19941, 15603, 12301, 9768, 7810, 6287,
    5093, 4151, 3403, 2805, 2325, 1937, 1621, 1363, 1151, 976, 832, 711, 610, 525, 454, 393, 342, 298,
    261, 229, 201, 178, 157, 139,
};

static const Quad BOTH_HINTS = {0, 0, OCTAVE, OCTAVE};

/* The values that a sample may take are origin + step × index, for an index from 0 to last. */
typedef struct {
    int32_t origin, step, last;
    int32_t mean, scale;
    int64_t sharpness; /* 2^32 / scale */
    bool mixed;        /* if not, what follows is unused */
    Quad hints;        /* in its last two lanes, the indices that would repeat two samples nearby */
    Mixer *mixers;     /* one for each of QUESTIONS */
    const Squash *squash;
    int32_t *tints;    /* if set, a count for each index, and for TINT_REACH more at either end */
} Forecast;

INLINE int32_t nearest_index(const Forecast *forecast, int32_t value) {
    return forecast->step == 1 ? value : (value - forecast->origin + forecast->step / 2) / forecast->step;
}

INLINE int32_t value_at(const Forecast *forecast, int32_t index) { return forecast->origin + index * forecast->step; }

/* The indices that are left. They are counted outward from the first cut, which is the one nearest the mean.
 * The curve is symmetrical, so both sides then look alike. */
typedef struct {
    int32_t near, far;           /* from near up to, but without, far */
    int32_t mass_near, mass_far; /* beyond each */
    int32_t lead;                /* how far the first cut is past the mean */
    int32_t first, down;         /* a place's index is first + (place ^ down) */
    Quad hints;                  /* in the last two lanes */
    Quad past_near, past_far;    /* OCTAVE in the lane of each hint that is so */
} Span;

/* The mass beyond a distance from the mean. */
KERNEL int32_t tail_at(const Forecast *forecast, int32_t distance) {
    int64_t reach = distance * forecast->sharpness >> 22; /* in 256ths of a knot */
    int32_t within = reach < (TAIL_KNOTS - 1) * 256 ? (int32_t)reach : (TAIL_KNOTS - 1) * 256 - 1;
    const int32_t *knot = TAIL + (within >> 8);
    return knot[0] - ((knot[0] - knot[1]) * (within & 255) >> 8);
}

/* The logarithm of how much commoner each of the four indices past the cut is than its mirror image before it. */
KERNEL Quad tint_odds(const Forecast *forecast, const Span *span, int32_t cut) {
    int32_t above = span->first + (cut ^ span->down) - span->down;
    Lanes logs = lanes_log(*(const Lanes *)(forecast->tints + above - TINT_REACH) + 1);
    Quad odds = high_half(logs) - (Quad){logs[3], logs[2], logs[1], logs[0]};
    return (odds ^ span->down) - span->down;
}

/* Codes an answer by the bell curve's odds, as corrected by a mixer that also knows on which side the hints are. */
KERNEL bool answer_mixed(RangeCoder *coder, const Forecast *forecast, const Span *span, int32_t cut, Quad past_cut,
                         int32_t mass, int question, bool past) {
    int32_t odds = lone_log(mass - span->mass_far + 1) - lone_log(span->mass_near - mass + 1);
    Quad sides = (Quad){0, OCTAVE} - span->past_near - span->past_far + 2 * past_cut;
    Mixer *mixer = &forecast->mixers[question];
    if (!forecast->tints) return mix_four(mixer, odds, sides, forecast->squash, coder, past);
    Lanes inputs = joined(sides | (Quad){odds}, tint_odds(forecast, span, cut));
    return mix_eight(mixer, inputs, forecast->squash, coder, past);
}

/* Codes an answer by the bell curve alone. */
KERNEL bool answer_plainly(RangeCoder *coder, const Span *span, int32_t mass, bool past) {
    uint32_t beyond = (uint32_t)(mass - span->mass_far), whole = (uint32_t)(span->mass_near - span->mass_far);
    return range_code(coder, past, max32((int32_t)((uint64_t)(beyond + 1) * CERTAIN / (whole + 2)), 1));
}

/* Codes whether `truth` lies past `cut`, which is within the span, and narrows the span to that side. */
KERNEL bool ask(RangeCoder *coder, const Forecast *forecast, Span *span, int32_t truth, int32_t cut, int question) {
    int32_t mass = tail_at(forecast, span->lead + cut * forecast->step * FINE);
    Quad past_cut = (span->hints >= cut) & BOTH_HINTS;
    bool past = forecast->mixed ? answer_mixed(coder, forecast, span, cut, past_cut, mass, question, truth >= cut)
                                : answer_plainly(coder, span, mass, truth >= cut);
    if (past) span->near = cut, span->mass_near = mass, span->past_near = past_cut;
    else span->far = cut, span->mass_far = mass, span->past_far = past_cut;
    return past;
}

/* The same span, counted the other way. */
KERNEL Span turned(Span span) {
    return (Span){-span.far, -span.near, WHOLE_MASS - span.mass_far, WHOLE_MASS - span.mass_near, -span.lead,
                  span.first, ~span.down, ~span.hints, BOTH_HINTS - span.past_far, BOTH_HINTS - span.past_near};
}

/* Codes an index from low up to high, each as likely as any other. */
KERNEL int32_t code_evenly(RangeCoder *coder, int32_t low, int32_t high, int32_t index) {
    while (high - low > 1) {
        int32_t cut = (low + high) / 2;
        int32_t chance = (int32_t)((uint32_t)(high - cut) * CERTAIN / (uint32_t)(high - low));
        if (range_code(coder, index >= cut, chance)) low = cut;
        else high = cut;
    }
    return low;
}

/* Which side of the mean, how many strides outward, which half of that stride, and then the rest. */
KERNEL int32_t code_index(RangeCoder *coder, const Forecast *forecast, int32_t index) {
    int32_t centre = nearest_index(forecast, (forecast->mean + FINE / 2) >> FINE_SHIFT);
    int32_t off_centre = forecast->mean - value_at(forecast, centre) * FINE;
    /* All ones while counting downward. An index less `first`, with those bits flipped, is its place in the span. */
    int32_t down = off_centre >> 31, first = centre + 1 + down;
    int32_t ends[] = {(-first ^ down) - down, ((forecast->last + 1 - first) ^ down) - down};
    Span span = {.near = min32(ends[0], ends[1]),
                 .far = max32(ends[0], ends[1]),
                 .mass_near = WHOLE_MASS,
                 .lead = forecast->step * (FINE / 2) - abs(off_centre),
                 .first = first,
                 .down = down,
                 .hints = (forecast->hints - first) ^ down,
                 .past_near = BOTH_HINTS};
    if (!span.far || !ask(coder, forecast, &span, (index - first) ^ down, 0, 0)) span = turned(span), down = ~down;

    int32_t truth = (index - first) ^ down, strides = 0, stride = 3 * forecast->scale >> (2 + FINE_SHIFT);
    stride = 1 + (forecast->step == 1 ? stride : stride / forecast->step);
    while (span.near + stride < span.far && ask(coder, forecast, &span, truth, span.near + stride, 1 + strides)) {
        if (strides < STRIDES - 1) strides++;
        else stride *= 2;
    }
    if (span.far - span.near == 1) return first + (span.near ^ down);
    ask(coder, forecast, &span, truth, (span.near + span.far - down) >> 1, 1 + STRIDES + strides);
    int32_t low = first + min32(span.near ^ down, (span.far - 1) ^ down);
    return code_evenly(coder, low, low + span.far - span.near, index);
}

#endif
