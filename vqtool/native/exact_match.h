/* Codes whole pixels by where they were seen before: for text, drawings, masks and palettes.
 *
 * Earlier places with the same surroundings each offer their colour, and the offers are put as
 * yes-or-no questions. Only a colour that nobody offers is spelt out, by exact_sample.h. */
#ifndef VQ_EXACT_MATCH_H
#define VQ_EXACT_MATCH_H

#include "exact_sample.h"

enum {
    ORDERS = 6,
    SOURCES = ORDERS + 5,
    RECENT = 4,
    STAGES = 4,
    SURE_STREAK = 256,
};

/* How many neighbours each order's context holds. */
static const int ORDER_SIZE[ORDERS] = {1, 2, 4, 6, 12, 24};

typedef uint64_t Colour; /* 16 bits for each channel, the first lowest */

typedef struct {
    uint32_t check;
    int32_t after; /* one past the pixel that last had this context; 0 for none */
} Sighting;

typedef struct {
    Colour *colours;
    int32_t *distances;    /* for each column, how far back its last pixel was copied from */
    Sighting *sightings;   /* by context */
    Counter *counters;     /* by context and colour */
    int32_t (*recent)[RECENT]; /* by first channels: one past the latest pixels, each of another colour */
    int shift;             /* a hash shifted down by this indexes a table */
    int32_t distance, streak, history;
    Tally same_row[2], sure[2][16];
    Mixer mixers[STAGES + MOST_CHANNELS][ORDERS + 1];
} Matcher;

/* What is known while one pixel is coded. */
typedef struct {
    Colour truth; /* when encoding */
    uint32_t contexts[ORDERS];
    int32_t sources[SOURCES]; /* pixels whose colours are offered, best first; −1 for none */
    int longest;              /* the number of the highest order seen before, from 1; or 0 */
    uint32_t shape;           /* which of the nearest neighbours are alike */
    Colour refused[SOURCES + 1 + RECENT * MOST_CHANNELS];
    int refusals;
} Offers;

INLINE uint32_t hash_in(uint32_t hash, uint64_t value) {
    return (uint32_t)((value + hash + 1) * 0x9E3779B97F4A7C15u >> 32);
}

INLINE Colour colour_of(const uint16_t *samples, int channels) {
    Colour colour = 0;
    for (int c = 0; c < channels; c++) colour |= (Colour)samples[c] << 16 * c;
    return colour;
}

INLINE Colour first_channels(Colour colour, int count) { return colour & (((Colour)1 << 16 * count) - 1); }

INLINE void gather_offers(const Tile *tile, const Matcher *matcher, Offers *offers) {
    const Colour *colours = matcher->colours + tile->at;
    const int32_t *offsets = tile->offsets;
    int32_t found[ORDERS];
    uint32_t hash = 0;
    offers->longest = 0;
    for (int order = 0, i = 1; order < ORDERS; order++) {
        for (; i <= ORDER_SIZE[order]; i++) hash = hash_in(hash, colours[offsets[i]]);
        Sighting sighting = matcher->sightings[hash >> matcher->shift];
        offers->contexts[order] = hash;
        found[order] = sighting.check == hash ? sighting.after - 1 : -1;
        if (found[order] >= 0) offers->longest = order + 1;
    }
    int32_t at = tile->at, *sources = offers->sources;
    sources[0] = found[5];
    sources[1] = found[4];
    sources[2] = at - matcher->distance;
    sources[3] = at - matcher->distances[tile->x];
    for (int i = 0; i < 4; i++) sources[4 + i] = found[3 - i];
    sources[8] = at ? at + offsets[WEST] : -1;
    sources[9] = at ? at + offsets[NORTH] : -1;
    sources[10] = at ? at + offsets[NORTH_EAST] : -1;
}

/* Asks whether the pixel has `colour`, unless that was refused already. */
INLINE bool offer(Tile *tile, Matcher *matcher, Offers *offers, Colour colour, int stage) {
    for (int i = 0; i < offers->refusals; i++)
        if (offers->refused[i] == colour) return false;
    uint32_t votes = 0, alike = 0;
    for (int i = 0; i < SOURCES; i++)
        votes |= (uint32_t)(offers->sources[i] >= 0 && matcher->colours[offers->sources[i]] == colour) << i;
    for (int i = 0; i < 12; i++) alike |= (uint32_t)(matcher->colours[tile->at + tile->offsets[i + 1]] == colour) << i;
    uint32_t turn = (uint32_t)(stage ? STAGES - 1 + stage : min32(offers->refusals, STAGES - 1));
    uint32_t keys[11];
    for (int order = 0; order < 5; order++) keys[order] = hash_in(offers->contexts[order] + (turn > 0), colour);
    keys[5] = hash_in(turn, colour);
    keys[6] = hash_in(8 + turn, (uint64_t)(votes << 3 | (uint32_t)offers->longest) << 8);
    keys[7] = hash_in(16 + turn, (uint64_t)alike << 8);
    keys[8] = hash_in(24 + turn, (uint64_t)((votes & 15) << 8 | (uint32_t)matcher->history) << 8);
    keys[9] = hash_in(32 + turn, (uint64_t)((votes & 15) << 8 | (uint32_t)log_of((uint32_t)matcher->streak + 1) >> 7 | (alike & 15) << 12) << 8);
    keys[10] = hash_in(offers->contexts[5] + (turn > 0), colour);
    Counter *counters[11];
    int32_t inputs[MIXER_INPUTS] = {0};
    for (int i = 0; i < 11; i++) {
        counters[i] = &matcher->counters[keys[i] >> (matcher->shift - 2)];
        inputs[i] = counter_logit(*counters[i]);
    }
    for (int i = 0; i < 4; i++) inputs[11 + i] = counters[i + 1]->lean / 64 * TUNE[31];
    inputs[15] = OCTAVE;
    bool taken = mixer_code(&matcher->mixers[turn][offers->longest], inputs, TUNE[30], &tile->squash, &tile->coder, colour == offers->truth);
    for (int i = 0; i < 11; i++) counter_learn(counters[i], taken);
    offers->refused[offers->refusals++] = colour;
    return taken;
}

INLINE int32_t *recent_pixels(const Matcher *matcher, Colour colour, int known) {
    return matcher->recent[hash_in((uint32_t)known, first_channels(colour, known) << 8) >> (matcher->shift + 2)];
}

/* Spells a colour out. After each channel, recent colours that begin alike are offered. */
INLINE Colour spell(Tile *tile, Matcher *matcher, Offers *offers, bool tuned) {
    Colour colour = 0;
    for (int c = 0; c < tile->channels; c++) {
        const int32_t *recent = recent_pixels(matcher, colour, c);
        for (int i = 0; c && i < RECENT && recent[i]; i++) {
            Colour seen = matcher->colours[recent[i] - 1];
            if (first_channels(seen, c) == colour && offer(tile, matcher, offers, seen, min32(i + 1, 4))) return seen;
        }
        colour |= (Colour)sample_code(tile, c, (uint16_t)(offers->truth >> 16 * c), tuned) << 16 * c;
    }
    return colour;
}

INLINE void remember(const Tile *tile, Matcher *matcher, const Offers *offers, Colour colour) {
    for (int order = 0; order < ORDERS; order++) {
        uint32_t hash = offers->contexts[order];
        matcher->sightings[hash >> matcher->shift] = (Sighting){hash, tile->at + 1};
    }
    for (int known = 1; known < tile->channels; known++) {
        int32_t *recent = recent_pixels(matcher, colour, known), i = 0;
        while (i < RECENT - 1 && recent[i] && matcher->colours[recent[i] - 1] != colour) i++;
        for (; i; i--) recent[i] = recent[i - 1];
        recent[0] = tile->at + 1;
    }
}

/* Keeps copying from the same distance while that works, and else from the best source that was right. */
INLINE void follow(const Tile *tile, Matcher *matcher, const Offers *offers, Colour colour) {
    static const int PREFERENCE[] = {2, 3, 0, 1, 4, 5};
    for (int i = 0; i < TUNE[32]; i++) {
        int32_t source = offers->sources[PREFERENCE[i]];
        if (source < 0 || matcher->colours[source] != colour) continue;
        matcher->streak = i ? 0 : matcher->streak + 1;
        matcher->distance = tile->at - source;
        return;
    }
    matcher->streak = 0;
}

INLINE Colour match_pixel(Tile *tile, Matcher *matcher, Colour truth, bool tuned) {
    const Colour *colours = matcher->colours + tile->at;
    const int32_t *offsets = tile->offsets;
    Offers offers;
    offers.truth = truth;
    offers.refusals = 0;
    int32_t above = matcher->distances[tile->x];
    if (tile->at >= matcher->distance && tile->at >= above) {
        Colour copy = colours[-matcher->distance];
        bool flat = true;
        for (int i = WEST; i <= TUNE[33]; i++) flat &= colours[offsets[i]] == copy;
        if ((flat || matcher->streak >= TUNE[34]) && colours[-above] == copy) {
            int context = (above == matcher->distance) | (colours[offsets[10]] == copy) << 1 | (matcher->streak > 8) << 2 | (colours[offsets[6]] == copy) << 3;
            if (tally_code(&matcher->sure[flat][context], &tile->coder, truth == copy)) return copy;
            offers.refused[offers.refusals++] = copy;
        }
    }
    gather_offers(tile, matcher, &offers);
    int source = 0;
    while (source < SOURCES && !(offers.sources[source] >= 0 && offer(tile, matcher, &offers, matcher->colours[offers.sources[source]], 0))) source++;
    Colour colour = source < SOURCES ? matcher->colours[offers.sources[source]] : spell(tile, matcher, &offers, tuned);
    matcher->history = (matcher->history << 2 | (source == SOURCES ? 3 : min32(offers.refusals - 1, 2))) & 255;
    follow(tile, matcher, &offers, colour);
    remember(tile, matcher, &offers, colour);
    tile->work++;
    return colour;
}

#endif
