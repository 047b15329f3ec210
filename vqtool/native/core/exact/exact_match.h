/* Codes whole pixels by where they were seen before: for text, drawings, masks and palettes.
 *
 * Earlier pixels with the same surroundings each offer their colour, and the offers are put as
 * yes-or-no questions. Only a colour that none of them offers is spelt out, by exact_sample.h. */
#ifndef VQ_EXACT_MATCH_H
#define VQ_EXACT_MATCH_H

#include "exact_sample.h"

enum {
    ORDERS = 6,
    SOURCES = ORDERS + 5,
    RECENT = 4,  /* colours kept for each beginning */
    TURNS = 4,   /* offers from sources are told apart up to this many */
    COUNTERS = MOST_INPUTS - 1,
    SURE_STREAK = 256,
    SPELLING_TERMS = 16,
    SPELLING_NEIGHBOURS = 14, /* the furthest that so many terms reach */
};

static const Settings SPELLING = {.terms = SPELLING_TERMS, .run_shift = 3, .sweeps = 2, .fade_shift = 2};

/* How many neighbours each order's context holds. */
static const int ORDER_SIZE[ORDERS] = {1, 2, 4, 6, 12, 24};

typedef uint64_t Colour; /* 16 bits for each channel, the first lowest */

/* The tables hold a pixel's number plus one, so that zeroed memory is empty. */
typedef struct {
    uint32_t context;
    int32_t after;
} Sighting;

typedef struct {
    Colour *colours;
    int32_t *distances;        /* for each column, how far back its last pixel was copied from */
    int bits;                  /* of an index into the sightings */
    Sighting *sightings;       /* by context */
    Counter *counters;         /* twice as many, by context and offer */
    int32_t (*recent)[RECENT]; /* a quarter as many, by first channels: pixels of distinct colours */
    Place place;
    int32_t at, offsets[CAUSAL];
    int32_t distance, streak; /* how far back the last pixel was copied from, and how long that has worked */
    uint32_t history;         /* two bits for each of the last two pixels, on how readily it was found */
    Tally same_row[2], sure[2][16];
    Mixer mixers[TURNS + RECENT][ORDERS + 1];
} Matcher;

/* What is known while one pixel is coded. */
typedef struct {
    Colour truth; /* when encoding */
    uint32_t contexts[ORDERS];
    int32_t sources[SOURCES]; /* the pixels whose colours are offered, best first; negative for none */
    int longest;              /* the highest order seen before, counted from 1; or 0 */
    Colour asked[1 + SOURCES + RECENT * (MOST_CHANNELS - 1)];
    int asks;
} Offers;

/* Gives a zeroed matcher, with its tables, what it assumes before it has seen anything. */
static void matcher_start(Matcher *matcher, int32_t width) {
    matcher->distance = width;
    for (int32_t x = 0; x < width; x++) matcher->distances[x] = width;
    for (int turn = 0; turn < TURNS + RECENT; turn++)
        for (int longest = 0; longest <= ORDERS; longest++)
            for (int i = 0; i < COUNTERS; i++) matcher->mixers[turn][longest].weights[i] = UNIT_WEIGHT / 4;
}

INLINE void matcher_move(Matcher *matcher, const Tile *tile, Place place) {
    matcher->place = place;
    matcher->at = place.y * tile->width + place.x;
    if (place.x > REACH && place.x < tile->width - REACH) return;
    for (int i = WEST; i < CAUSAL; i++) {
        Place neighbour = neighbour_of(tile, place, i);
        matcher->offsets[i] = neighbour.y * tile->width + neighbour.x - matcher->at;
    }
}

INLINE Colour colour_near(const Matcher *matcher, int neighbour) {
    return matcher->colours[matcher->at + matcher->offsets[neighbour]];
}

INLINE uint16_t channel_of(Colour colour, int c) { return (uint16_t)(colour >> 16 * c); }

INLINE Colour first_channels(Colour colour, int count) { return colour & (((Colour)1 << 16 * count) - 1); }

INLINE uint32_t hash_in(uint32_t hash, uint64_t value) {
    return (uint32_t)((value * 0xD6E8FEB86659FD93u + hash + 1) * 0x9E3779B97F4A7C15u >> 32);
}

INLINE void gather_sources(const Matcher *matcher, Offers *offers) {
    int32_t seen[ORDERS], at = matcher->at, *sources = offers->sources;
    uint32_t context = 0;
    offers->longest = 0;
    for (int order = 0, i = WEST; order < ORDERS; order++) {
        for (; i <= ORDER_SIZE[order]; i++) context = hash_in(context, colour_near(matcher, i));
        Sighting sighting = matcher->sightings[context >> (32 - matcher->bits)];
        offers->contexts[order] = context;
        seen[order] = sighting.context == context ? sighting.after - 1 : -1;
        if (seen[order] >= 0) offers->longest = order + 1;
    }
    *sources++ = seen[5];
    *sources++ = seen[4];
    *sources++ = at - matcher->distance;
    *sources++ = at - matcher->distances[matcher->place.x];
    for (int order = 3; order >= 0; order--) *sources++ = seen[order];
    *sources++ = at + matcher->offsets[WEST];
    *sources++ = at + matcher->offsets[NORTH];
    *sources++ = at + matcher->offsets[NORTH_EAST];
}

INLINE bool source_has(const Matcher *matcher, int32_t source, Colour colour) {
    return source >= 0 && matcher->colours[source] == colour;
}

/* Finds what has become of such offers before: of this colour in these surroundings, and of any colour
 * with this backing from the sources and the neighbours. */
INLINE void find_counters(const Matcher *matcher, const Offers *offers, Colour colour, uint32_t turn,
                          Counter **counters) {
    uint32_t votes = 0, alike = 0, later = turn > 0, streak = (uint32_t)log_of(matcher->streak + 1) >> 9;
    for (int i = 0; i < SOURCES; i++) votes |= (uint32_t)source_has(matcher, offers->sources[i], colour) << i;
    for (int i = 0; i < 12; i++) alike |= (uint32_t)(colour_near(matcher, WEST + i) == colour) << i;
    uint32_t keys[COUNTERS] = {
        hash_in(offers->contexts[0] + later, colour),
        hash_in(offers->contexts[2] + later, colour),
        hash_in(offers->contexts[5] + later, colour),
        hash_in(turn, colour),
        hash_in(8 + turn, votes << 3 | (uint32_t)offers->longest),
        hash_in(16 + turn, alike),
        hash_in(24 + turn, streak << 8 | matcher->history << 4 | (votes & 15)),
    };
    for (int i = 0; i < COUNTERS; i++) counters[i] = &matcher->counters[keys[i] >> (31 - matcher->bits)];
}

/* Asks whether the pixel has `colour`, unless that was asked already. */
INLINE bool offer(Tile *tile, Matcher *matcher, Offers *offers, Colour colour, int turn) {
    for (int i = 0; i < offers->asks; i++)
        if (offers->asked[i] == colour) return false;
    offers->asked[offers->asks++] = colour;
    Counter *counters[COUNTERS];
    int32_t inputs[MOST_INPUTS] = {[COUNTERS] = OCTAVE};
    find_counters(matcher, offers, colour, (uint32_t)turn, counters);
    for (int i = 0; i < COUNTERS; i++) inputs[i] = counter_logit(*counters[i]);
    Mixer *mixer = &matcher->mixers[turn][offers->longest];
    bool taken = mixer_code(mixer, inputs, MOST_INPUTS, &tile->squash, &tile->coder, colour == offers->truth);
    for (int i = 0; i < COUNTERS; i++) counter_learn(counters[i], taken);
    return taken;
}

INLINE int32_t *recent_pixels(const Matcher *matcher, Colour colour, int known) {
    return matcher->recent[hash_in((uint32_t)known, first_channels(colour, known)) >> (34 - matcher->bits)];
}

/* Copied pixels are not entered in the tile's rows until a spelt one needs them. */
INLINE void enter_neighbours(Tile *tile, const Matcher *matcher) {
    tile_move(tile, matcher->place);
    for (int i = WEST; i <= SPELLING_NEIGHBOURS; i++) {
        Colour colour = colour_near(matcher, i);
        int32_t *pixel = tile->pixel + tile->offsets[i];
        for (int c = 0; c < tile->channels; c++)
            pixel[c * FIELDS + EXCESS] = channel_of(colour, c) * FINE - guide_of(tile, pixel, c);
    }
}

/* Spells a colour out. After each channel, recent colours that begin alike are offered. */
INLINE Colour spell(Tile *tile, Matcher *matcher, Offers *offers, bool tuned) {
    Colour colour = 0;
    enter_neighbours(tile, matcher);
    for (int c = 0; c < tile->channels; c++) {
        const int32_t *recent = recent_pixels(matcher, colour, c);
        for (int i = 0; c && i < RECENT && recent[i]; i++) {
            Colour seen = matcher->colours[recent[i] - 1];
            if (first_channels(seen, c) == colour && offer(tile, matcher, offers, seen, TURNS + i))
                return seen;
        }
        colour |= (Colour)sample_code(tile, c, channel_of(offers->truth, c), SPELLING_TERMS, tuned) << 16 * c;
    }
    return colour;
}

/* Keeps copying from the same distance while that works, and else from the best source that was right. */
INLINE void follow(Matcher *matcher, const Offers *offers, Colour colour) {
    static const int PREFERRED[] = {2, 3, 0, 1, 4, 5};
    matcher->streak = source_has(matcher, offers->sources[PREFERRED[0]], colour) ? matcher->streak + 1 : 0;
    for (size_t i = 0; i < sizeof PREFERRED / sizeof *PREFERRED; i++) {
        int32_t source = offers->sources[PREFERRED[i]];
        if (source_has(matcher, source, colour)) {
            matcher->distance = matcher->at - source;
            return;
        }
    }
}

INLINE void remember(Matcher *matcher, const Offers *offers, Colour colour, int channels) {
    for (int order = 0; order < ORDERS; order++) {
        uint32_t context = offers->contexts[order];
        matcher->sightings[context >> (32 - matcher->bits)] = (Sighting){context, matcher->at + 1};
    }
    for (int known = 1; known < channels; known++) {
        int32_t *recent = recent_pixels(matcher, colour, known), i = 0;
        while (i < RECENT - 1 && recent[i] && matcher->colours[recent[i] - 1] != colour) i++;
        for (; i; i--) recent[i] = recent[i - 1];
        recent[0] = matcher->at + 1;
    }
}

/* The fast way. In a flat area or a long repeat, one cheap question stands for all the offers. */
INLINE bool offer_sure_colour(Tile *tile, Matcher *matcher, Offers *offers) {
    int32_t at = matcher->at, above = matcher->distances[matcher->place.x];
    if (at < matcher->distance) return false;
    Colour copy = matcher->colours[at - matcher->distance];
    bool flat = true;
    for (int i = WEST; i <= NORTH_EAST; i++) flat &= colour_near(matcher, i) == copy;
    if (!(flat || matcher->streak >= SURE_STREAK) || !source_has(matcher, at - above, copy)) return false;
    int context = (above == matcher->distance) | (matcher->streak > 8) << 1 |
                  (colour_near(matcher, NORTH_2) == copy) << 2 |
                  (colour_near(matcher, NORTH_EAST_2) == copy) << 3;
    offers->asked[offers->asks++] = copy;
    return tally_code(&matcher->sure[flat][context], &tile->coder, offers->truth == copy);
}

/* Returns the source whose colour is taken, or −1. */
INLINE int32_t offer_sources(Tile *tile, Matcher *matcher, Offers *offers) {
    for (int i = 0; i < SOURCES; i++) {
        int32_t source = offers->sources[i], turn = min32(offers->asks, TURNS - 1);
        if (source >= 0 && offer(tile, matcher, offers, matcher->colours[source], turn)) return source;
    }
    return -1;
}

/* Codes the current pixel, whose `truth` only an encoder knows. */
INLINE Colour pixel_code(Tile *tile, Matcher *matcher, Colour truth, bool tuned) {
    Offers offers;
    offers.truth = truth;
    offers.asks = 0;
    if (offer_sure_colour(tile, matcher, &offers)) return offers.asked[0];
    gather_sources(matcher, &offers);
    int32_t source = offer_sources(tile, matcher, &offers);
    matcher->history = (matcher->history << 2 | (uint32_t)(source < 0 ? 3 : min32(offers.asks - 1, 2))) & 15;
    Colour colour = source < 0 ? spell(tile, matcher, &offers, tuned) : matcher->colours[source];
    follow(matcher, &offers, colour);
    remember(matcher, &offers, colour, tile->channels);
    tile->work++;
    return colour;
}

#endif
