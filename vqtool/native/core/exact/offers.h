/* The matching mode's state, and its offers: which earlier pixels are asked about, and at what odds. */
#ifndef VQ_EXACT_OFFERS_H
#define VQ_EXACT_OFFERS_H

#include "pass.h"
#include "sample.h"

enum {
    ORDERS = 6,
    RECENT = 4, /* colours kept for each beginning */
    TURNS = 4,  /* offers from sources are told apart up to this many */
    COUNTERS = LANES - 1,
    COLOUR_COUNTERS = 4,
    SURE_CONTEXTS = 32,
    UNCHANGED = 24, /* so many neighbours must be as in the reference, for its pixel to be offered first */
};

/* The pixels whose colours are offered, best first. Six are those last seen in the same context of each order. */
enum {
    SEEN_5, SEEN_4, SAME_DISTANCE, DISTANCE_ABOVE, SEEN_3, SEEN_2, SEEN_1, SEEN_0, AT_WEST, AT_NORTH, AT_NORTH_EAST,
    SOURCES,
};

/* How many neighbours each order's context holds. */
static const int ORDER_SIZE[ORDERS] = {1, 2, 4, 6, 12, 24};

/* `after` and the recent pixels are a pixel's number plus one, so that zeroed memory is empty. */
typedef struct {
    uint32_t context;
    int32_t after;
} Sighting;

/* The errors of a pixel that was spelt. Any other pixel's are 0. */
typedef struct {
    Quad errors;
    int32_t after;
} Spelt;

/* The hashes of a pixel's surroundings, one for each order. */
typedef struct {
    uint32_t hashes[ORDERS];
    int32_t after;
} Contexts;

typedef struct {
    Predictor predictor;
    Pass *pass;
    Colour *colours;           /* by number: those of the reference, if there is one, and then the tile's */
    int32_t first;             /* the number of the tile's first pixel */
    uint8_t *cells;            /* with a reference, what each cell is; there is a border of plain ones */
    int32_t cells_across;
    Colour *truth;             /* the current row's, when encoding */
    int32_t *distances;        /* for each column, how far back its last pixel was copied from */
    int bits;                  /* of an index into the sightings */
    Sighting *sightings;       /* by context */
    Counter *counters;         /* twice as many, by context and offer */
    int32_t (*recent)[RECENT]; /* a quarter as many, by first channels: pixels of distinct colours */
    Colour latest;             /* the last that was put among them */
    bool has_latest;
    Spelt *spelt;              /* a ring */
    int32_t mask, offsets[NEIGHBOURS];
    int32_t end;               /* the column up to which the offsets hold */
    Contexts ahead;            /* of the next pixel, if they are known */
    int32_t distance, streak;  /* how far back the last pixel was copied from, and how long that has worked */
    uint32_t history;          /* two bits for each of the last two pixels, on how readily it was found */
    Tally same_row[2], sure[SURE_CONTEXTS];
    Mixer mixers[TURNS + RECENT][ORDERS + 1];
} Matcher;

/* What is known while one pixel is coded the slow way. */
typedef struct {
    Longs offered[3], near[3]; /* the colours of the sources, and of the nearest neighbours */
    int32_t x, y, at;
    Colour truth; /* when encoding */
    uint32_t contexts[ORDERS];
    int32_t sources[SOURCES]; /* negative for none */
    uint32_t present;         /* a bit for each source that there is */
    int longest;              /* the highest order seen before, counted from 1; or 0 */
} Offers;

KERNEL Colour colour_near(const Matcher *matcher, int32_t at, int neighbour) {
    return matcher->colours[at + matcher->offsets[neighbour]];
}

KERNEL uint32_t hash_in(uint32_t hash, uint64_t value) {
    return (uint32_t)((value * 0xD6E8FEB86659FD93u + 1 + hash) * 0x9E3779B97F4A7C15u >> 32);
}

KERNEL Sighting *sighting_of(const Matcher *matcher, uint32_t context) {
    return &matcher->sightings[context >> (32 - matcher->bits)];
}

KERNEL Counter *counter_of(const Matcher *matcher, uint32_t key) {
    return &matcher->counters[key >> (31 - matcher->bits)];
}

/* What has become of offers of this colour before: in the same surroundings of three sizes, and anywhere. */
KERNEL Counter *colour_counter(const Matcher *matcher, const uint32_t *contexts, Colour colour, uint32_t turn, int i) {
    static const int COUNTED_ORDERS[] = {0, 2, 5};
    uint32_t context = i < COLOUR_COUNTERS - 1 ? contexts[COUNTED_ORDERS[i]] + (turn > 0) : turn;
    return counter_of(matcher, hash_in(context, colour));
}

/* The tables are far larger than a cache, and waiting for them is most of a slow pixel's time. So each entry is
 * asked for as soon as its place is known, or can be guessed. */
KERNEL void prefetch_counters(const Matcher *matcher, const uint32_t *contexts, Colour colour, uint32_t turn) {
    for (int i = 0; i < COLOUR_COUNTERS; i++) __builtin_prefetch(colour_counter(matcher, contexts, colour, turn, i));
}

KERNEL void hash_surroundings(const Matcher *matcher, int32_t at, uint32_t *hashes) {
    uint32_t context = 0;
    UNROLLED
    for (int order = 0; order < ORDERS; order++) {
        for (int i = order ? ORDER_SIZE[order - 1] + 1 : WEST; i <= ORDER_SIZE[order]; i++)
            context = hash_in(context, colour_near(matcher, at, i));
        hashes[order] = context;
        __builtin_prefetch(sighting_of(matcher, context));
    }
}

KERNEL void find_contexts(const Matcher *matcher, int32_t at, Colour guess, Contexts *contexts) {
    hash_surroundings(matcher, at, contexts->hashes);
    contexts->after = at + 1;
    prefetch_counters(matcher, contexts->hashes, guess, 0);
}

KERNEL bool is_unchanged_around(const Matcher *matcher, int32_t at) {
    Colour differences = 0;
    for (int i = WEST; i <= UNCHANGED; i++)
        differences |= colour_near(matcher, at, i) ^ colour_near(matcher, at - matcher->first, i);
    return !differences;
}

KERNEL void gather_sources(const Matcher *matcher, Offers *offers) {
    static const int SOURCE_OF_ORDER[ORDERS] = {SEEN_0, SEEN_1, SEEN_2, SEEN_3, SEEN_4, SEEN_5};
    int32_t at = offers->at, *sources = offers->sources, longest = 0;
    UNROLLED
    for (int order = 0; order < ORDERS; order++) {
        Sighting sighting = *sighting_of(matcher, offers->contexts[order]);
        int32_t after = sighting.after & -(sighting.context == offers->contexts[order]);
        sources[SOURCE_OF_ORDER[order]] = after - 1;
        longest = max32(longest, (order + 1) & -(after > 0));
    }
    /* Of all the places that looked the same, the same place in the reference is the best. */
    if (matcher->first && is_unchanged_around(matcher, at)) sources[SEEN_5] = at - matcher->first, longest = ORDERS;
    offers->longest = longest;
    sources[SAME_DISTANCE] = at - matcher->distance;
    sources[DISTANCE_ABOVE] = at - matcher->distances[offers->x];
    sources[AT_WEST] = at + matcher->offsets[WEST];
    sources[AT_NORTH] = at + matcher->offsets[NORTH];
    sources[AT_NORTH_EAST] = at + matcher->offsets[NORTH_EAST];
}

KERNEL void gather_colours(const Matcher *matcher, Offers *offers) {
    int64_t offered[12] = {0}, near[12];
    uint32_t present = 0;
    UNROLLED
    for (int i = 0; i < SOURCES; i++) {
        present |= (uint32_t)(offers->sources[i] >= 0) << i;
        offered[i] = (int64_t)matcher->colours[max32(offers->sources[i], 0)];
    }
    UNROLLED
    for (int i = 0; i < 12; i++) near[i] = (int64_t)colour_near(matcher, offers->at, WEST + i);
    for (int i = 0; i < 3; i++) {
        offers->offered[i] = (Longs){offered[4 * i], offered[4 * i + 1], offered[4 * i + 2], offered[4 * i + 3]};
        offers->near[i] = (Longs){near[4 * i], near[4 * i + 1], near[4 * i + 2], near[4 * i + 3]};
    }
    offers->present = present;
}

/* A bit for each of twelve colours that is this one. */
KERNEL uint32_t which_have(const Longs *twelve, Colour colour) {
    return longs_equal(twelve[0], (int64_t)colour) | longs_equal(twelve[1], (int64_t)colour) << 4 |
           longs_equal(twelve[2], (int64_t)colour) << 8;
}

KERNEL Colour colour_of(const Offers *offers, int source) { return (Colour)((const int64_t *)offers->offered)[source]; }

KERNEL uint32_t votes_for(const Offers *offers, Colour colour) {
    return which_have(offers->offered, colour) & offers->present;
}

/* After the colour's own counters come those of any colour with this backing from the sources and neighbours. */
KERNEL void find_counters(const Matcher *matcher, const Offers *offers, Colour colour, uint32_t votes, uint32_t turn,
                          Counter **counters) {
    uint32_t streak = (uint32_t)lone_log(matcher->streak + 1) >> 9;
    for (int i = 0; i < COLOUR_COUNTERS; i++) *counters++ = colour_counter(matcher, offers->contexts, colour, turn, i);
    *counters++ = counter_of(matcher, hash_in(8 + turn, votes << 3 | (uint32_t)offers->longest));
    *counters++ = counter_of(matcher, hash_in(16 + turn, which_have(offers->near, colour)));
    *counters = counter_of(matcher, hash_in(24 + turn, streak << 8 | matcher->history << 4 | (votes & 15)));
}

/* Asks whether the pixel has `colour`, for which these sources vote. */
KERNEL bool offer(Matcher *matcher, const Offers *offers, Colour colour, uint32_t votes, int turn) {
    Counter *counters[COUNTERS];
    find_counters(matcher, offers, colour, votes, (uint32_t)turn, counters);
    Lanes leans = {counters[0]->lean, counters[1]->lean, counters[2]->lean, counters[3]->lean,
                   counters[4]->lean, counters[5]->lean, counters[6]->lean};
    Lanes inputs = lanes_log(CERTAIN / 2 + leans) - lanes_log(CERTAIN / 2 - leans) + (LAST_LANE & OCTAVE);
    bool taken = mix_eight(&matcher->mixers[turn][offers->longest], inputs, &matcher->predictor.squash,
                           &matcher->pass->coder, colour == offers->truth);
    for (int i = 0; i < COUNTERS; i++) counter_learn(counters[i], taken);
    return taken;
}

/* Works out the next pixel's contexts early. A decoder has to guess that this pixel is the first source's. */
KERNEL void look_ahead(Matcher *matcher, const Offers *offers, int first) {
    bool knows = matcher->pass->source;
    matcher->colours[offers->at] = knows ? offers->truth : colour_of(offers, first);
    if (offers->x + 1 == matcher->end) return;
    Colour guess = knows ? matcher->truth[offers->x + 1] : matcher->colours[offers->sources[first] + 1];
    find_contexts(matcher, offers->at + 1, guess, &matcher->ahead);
}

/* Asks for the counters of all the offers to come, from `turn` on, by the sources that are `left`. */
KERNEL void prefetch_offers(const Matcher *matcher, const Offers *offers, uint32_t left, uint32_t turn) {
    for (; left; turn += turn < TURNS - 1) {
        Colour colour = colour_of(offers, __builtin_ctz(left));
        prefetch_counters(matcher, offers->contexts, colour, turn);
        left &= ~votes_for(offers, colour);
    }
}

/* Offers each distinct colour of the sources, but for the one that the fast way had refused. Returns whether
 * one was taken. */
KERNEL bool offer_sources(Matcher *matcher, const Offers *offers, bool refused, Colour *colour) {
    uint32_t left = offers->present & ~(refused ? votes_for(offers, colour_of(offers, SAME_DISTANCE)) : 0);
    prefetch_offers(matcher, offers, left, refused);
    if (left && offers->at != matcher->first) look_ahead(matcher, offers, __builtin_ctz(left));
    for (int asks = refused; left; asks++) {
        *colour = colour_of(offers, __builtin_ctz(left));
        uint32_t votes = votes_for(offers, *colour);
        left &= ~votes;
        if (offer(matcher, offers, *colour, votes, min32(asks, TURNS - 1))) {
            matcher->history = (matcher->history << 2 | (uint32_t)min32(asks, 2)) & 15;
            return true;
        }
    }
    matcher->history = (matcher->history << 2 | 3) & 15;
    return false;
}

#endif
