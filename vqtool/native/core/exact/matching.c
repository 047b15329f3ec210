/* The matching mode, for text, drawings, masks and palettes: codes whole pixels by where they were seen before.
 *
 * Earlier pixels with the same surroundings each offer their colour, and the offers are put as
 * yes-or-no questions. Only a colour that none of them offers is spelt out, by sample.h. */
#include "pass.h"
#include "sample.h"

enum {
    ORDERS = 6,
    RECENT = 4, /* colours kept for each beginning */
    TURNS = 4,  /* offers from sources are told apart up to this many */
    COUNTERS = MOST_INPUTS - 1,
    SURE_STREAK = 256,
    SPELLING_TERMS = 16,
};

/* The pixels whose colours are offered, best first. Six are those last seen in the same context of each order. */
enum {
    SEEN_5, SEEN_4, SAME_DISTANCE, DISTANCE_ABOVE, SEEN_3, SEEN_2, SEEN_1, SEEN_0, AT_WEST, AT_NORTH, AT_NORTH_EAST,
    SOURCES,
};

static const Settings SPELLING = {.terms = SPELLING_TERMS, .run_shift = 3, .sweeps = 2, .fade_shift = 2};

/* How many neighbours each order's context holds. */
static const int ORDER_SIZE[ORDERS] = {1, 2, 4, 6, 12, 24};

/* The tables hold a pixel's number plus one, so that zeroed memory is empty. */
typedef struct {
    uint32_t context;
    int32_t after;
} Sighting;

/* The errors of a pixel that was spelt. Any other pixel's are 0. */
typedef struct {
    Quad errors;
    int32_t after;
} Spelt;

typedef struct {
    Predictor predictor;
    Pass *pass;
    Colour *colours;
    Colour *truth;             /* the current row's, when encoding */
    int32_t *distances;        /* for each column, how far back its last pixel was copied from */
    int bits;                  /* of an index into the sightings */
    Sighting *sightings;       /* by context */
    Counter *counters;         /* twice as many, by context and offer */
    int32_t (*recent)[RECENT]; /* a quarter as many, by first channels: pixels of distinct colours */
    Spelt *spelt;              /* a ring */
    int32_t mask;
    int32_t offsets[NEIGHBOURS];
    int32_t distance, streak; /* how far back the last pixel was copied from, and how long that has worked */
    uint32_t history;         /* two bits for each of the last two pixels, on how readily it was found */
    uint32_t rates[COUNTER_MEMORY + 1];
    Tally same_row[2], sure[2][16];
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

/* ---- Offers ---- */

KERNEL Colour colour_near(const Matcher *matcher, int32_t at, int neighbour) {
    return matcher->colours[at + matcher->offsets[neighbour]];
}

KERNEL uint32_t hash_in(uint32_t hash, uint64_t value) {
    const uint64_t inner = 0xD6E8FEB86659FD93u, outer = 0x9E3779B97F4A7C15u;
    return (uint32_t)((value * inner + 1 + hash) * outer >> 32);
}

KERNEL Sighting *sighting_of(const Matcher *matcher, uint32_t context) {
    return &matcher->sightings[context >> (32 - matcher->bits)];
}

KERNEL void gather_sources(const Matcher *matcher, Offers *offers) {
    static const int SOURCE_OF_ORDER[ORDERS] = {SEEN_0, SEEN_1, SEEN_2, SEEN_3, SEEN_4, SEEN_5};
    int32_t at = offers->at, *sources = offers->sources, longest = 0;
    uint32_t context = 0;
#pragma GCC unroll 6
    for (int order = 0; order < ORDERS; order++) {
        for (int i = order ? ORDER_SIZE[order - 1] + 1 : WEST; i <= ORDER_SIZE[order]; i++)
            context = hash_in(context, colour_near(matcher, at, i));
        Sighting sighting = *sighting_of(matcher, context);
        int32_t after = sighting.after & -(sighting.context == context);
        offers->contexts[order] = context;
        sources[SOURCE_OF_ORDER[order]] = after - 1;
        longest = max32(longest, (order + 1) & -(after > 0));
    }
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
#pragma GCC unroll 12
    for (int i = 0; i < SOURCES; i++) {
        present |= (uint32_t)(offers->sources[i] >= 0) << i;
        offered[i] = (int64_t)matcher->colours[max32(offers->sources[i], 0)];
    }
#pragma GCC unroll 12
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

KERNEL uint32_t votes_for(const Offers *offers, Colour colour) {
    return which_have(offers->offered, colour) & offers->present;
}

/* Finds what has become of such offers before: of this colour in these surroundings, and of any colour
 * with this backing from the sources and the neighbours. */
KERNEL void find_counters(const Matcher *matcher, const Offers *offers, Colour colour, uint32_t votes, uint32_t turn,
                          Counter **counters) {
    uint32_t later = turn > 0, streak = (uint32_t)lone_log(matcher->streak + 1) >> 9;
    uint32_t keys[COUNTERS] = {
        hash_in(offers->contexts[0] + later, colour),
        hash_in(offers->contexts[2] + later, colour),
        hash_in(offers->contexts[5] + later, colour),
        hash_in(turn, colour),
        hash_in(8 + turn, votes << 3 | (uint32_t)offers->longest),
        hash_in(16 + turn, which_have(offers->near, colour)),
        hash_in(24 + turn, streak << 8 | matcher->history << 4 | (votes & 15)),
    };
#pragma GCC unroll 8
    for (int i = 0; i < COUNTERS; i++) counters[i] = &matcher->counters[keys[i] >> (31 - matcher->bits)];
}

/* Moves the counter 2 / (2 × count + 3) of the way to the bit. `rates` holds those shares in 2^32nds. */
KERNEL void learn(Counter *counter, bool bit, const uint32_t *rates) {
    int32_t way = bit ? 1 : -1;
    uint64_t room = (uint64_t)(INT16_MAX - way * counter->lean);
    counter->lean = (int16_t)(counter->lean + way * (int32_t)(room * rates[counter->count] >> 32));
    counter->count += counter->count < COUNTER_MEMORY;
}

/* Asks whether the pixel has `colour`, for which these sources vote. */
KERNEL bool offer(Matcher *matcher, const Offers *offers, Colour colour, uint32_t votes, int turn) {
    Counter *counters[COUNTERS];
    find_counters(matcher, offers, colour, votes, (uint32_t)turn, counters);
    Lanes leans = {counters[0]->lean, counters[1]->lean, counters[2]->lean, counters[3]->lean,
                   counters[4]->lean, counters[5]->lean, counters[6]->lean};
    Lanes inputs = lanes_log(CERTAIN / 2 + leans) - lanes_log(CERTAIN / 2 - leans) + (Lanes){0, 0, 0, 0, 0, 0, 0, OCTAVE};
    bool taken = mix_eight(&matcher->mixers[turn][offers->longest], inputs, &matcher->predictor.squash,
                           &matcher->pass->coder, colour == offers->truth);
    if (taken) {
#pragma GCC unroll 8
        for (int i = 0; i < COUNTERS; i++) learn(counters[i], true, matcher->rates);
    } else {
#pragma GCC unroll 8
        for (int i = 0; i < COUNTERS; i++) learn(counters[i], false, matcher->rates);
    }
    return taken;
}

/* Offers each distinct colour of the sources, but for the one that the fast way had refused. Returns whether
 * one was taken. */
KERNEL bool offer_sources(Matcher *matcher, const Offers *offers, bool refused, Colour *colour) {
    const int64_t *offered = (const int64_t *)offers->offered;
    uint32_t left = offers->present & ~(refused ? votes_for(offers, (Colour)offered[SAME_DISTANCE]) : 0);
    for (int asks = refused; left; asks++) {
        *colour = (Colour)offered[__builtin_ctz(left)];
        uint32_t votes = votes_for(offers, *colour);
        if (offer(matcher, offers, *colour, votes, min32(asks, TURNS - 1))) {
            matcher->history = (matcher->history << 2 | (uint32_t)min32(asks, 2)) & 15;
            return true;
        }
        left &= ~votes;
    }
    matcher->history = (matcher->history << 2 | 3) & 15;
    return false;
}

/* ---- Spelling ---- */

KERNEL Colour first_channels(Colour colour, int count) { return colour & (as_channel(1, count) - 1); }

KERNEL int32_t *recent_pixels(const Matcher *matcher, Colour colour, int known) {
    return matcher->recent[hash_in((uint32_t)known, first_channels(colour, known)) >> (34 - matcher->bits)];
}

KERNEL void enter(Matcher *matcher, const Offers *offers) {
    Quad excesses[CAUSAL], errors[CAUSAL];
    Quad follows = matcher->predictor.channels >= 3 ? (Quad){0, -1, -1, 0} : (Quad){0};
#pragma GCC unroll 14
    for (int i = WEST; i <= furthest_neighbour(SPELLING_TERMS); i++) {
        int32_t at = offers->at + matcher->offsets[i];
        Quad samples = quad_from_word(matcher->colours[at]);
        const Spelt *spelt = &matcher->spelt[at & matcher->mask];
        excesses[i] = (samples - (quad_of(samples[0]) & follows)) * FINE;
        errors[i] = spelt->errors & quad_of(-(spelt->after == at + 1));
    }
    pixel_enter(&matcher->predictor.pixel, offers->x, offers->y, excesses, errors, SPELLING_TERMS);
}

/* The recent colours that were refused. */
typedef struct {
    Colour colours[RECENT * (MOST_CHANNELS - 1)];
    int count;
} Refusals;

/* Offers the recent colours that begin with the `known` channels of `colour`, and were not offered yet. */
KERNEL bool offer_recent(Matcher *matcher, const Offers *offers, Refusals *refusals, int known, Colour *colour) {
    const int32_t *recent = recent_pixels(matcher, *colour, known);
    for (int i = 0; i < RECENT && recent[i]; i++) {
        Colour seen = matcher->colours[recent[i] - 1];
        bool is_new = first_channels(seen, known) == *colour && !votes_for(offers, seen);
        for (int j = 0; j < refusals->count; j++) is_new &= refusals->colours[j] != seen;
        if (!is_new) continue;
        if (offer(matcher, offers, seen, 0, TURNS + i)) {
            *colour = seen;
            return true;
        }
        refusals->colours[refusals->count++] = seen;
    }
    return false;
}

/* Spells a colour out. After each channel, recent colours that begin alike are offered. */
OUT_OF_LINE Colour spell(Matcher *matcher, const Offers *offers) {
    Predictor *predictor = &matcher->predictor;
    Refusals refusals;
    refusals.count = 0;
    Colour colour = 0;
    enter(matcher, offers);
    Spelt *spelt = &matcher->spelt[offers->at & matcher->mask];
    *spelt = (Spelt){.after = offers->at + 1};
    for (int c = 0; c < predictor->channels && !(c && offer_recent(matcher, offers, &refusals, c, &colour)); c++) {
        int32_t truth = sample_of(offers->truth, c);
        colour |= as_channel(sample_code(predictor, &matcher->pass->coder, c, truth, SPELLING_TERMS, 0), c);
        spelt->errors[c] = predictor->pixel.error[c];
        matcher->pass->work++;
    }
    return colour;
}

/* ---- Learning ---- */

/* Keeps copying from the same distance while that works, and else from the best source that was right. */
KERNEL void follow(Matcher *matcher, const Offers *offers, Colour colour) {
    uint32_t right = votes_for(offers, colour) & ((2 << SEEN_2) - 1);
    matcher->streak = right >> SAME_DISTANCE & 1 ? matcher->streak + 1 : 0;
    uint32_t by_distance = right & (1 << SAME_DISTANCE | 1 << DISTANCE_ABOVE);
    if (right) matcher->distance = offers->at - offers->sources[__builtin_ctz(by_distance ? by_distance : right)];
}

KERNEL void remember(Matcher *matcher, const Offers *offers, Colour colour) {
    for (int order = 0; order < ORDERS; order++)
        *sighting_of(matcher, offers->contexts[order]) = (Sighting){offers->contexts[order], offers->at + 1};
    for (int known = 1; known < matcher->predictor.channels; known++) {
        int32_t *recent = recent_pixels(matcher, colour, known), moving = offers->at + 1;
        for (int i = 0; i < RECENT; i++) {
            int32_t pushed = recent[i];
            recent[i] = moving;
            if (!pushed || matcher->colours[pushed - 1] == colour) break;
            moving = pushed;
        }
    }
}

/* ---- Pixels and rows ---- */

OUT_OF_LINE void code_slow_pixel(Matcher *matcher, int32_t x, int32_t y, bool refused) {
    Offers offers;
    offers.x = x;
    offers.y = y;
    offers.at = y * matcher->pass->geometry.width + x;
    offers.truth = matcher->truth[x];
    gather_sources(matcher, &offers);
    gather_colours(matcher, &offers);
    Colour colour = 0;
    if (!offer_sources(matcher, &offers, refused, &colour)) colour = spell(matcher, &offers);
    follow(matcher, &offers, colour);
    remember(matcher, &offers, colour);
    matcher->colours[offers.at] = colour;
    matcher->distances[x] = matcher->distance;
    matcher->pass->work++;
}

/* The fast way. In a flat area or a long repeat, one cheap question stands for all the offers. Returns the tally
 * of that question, or NULL if it is not to be put. */
KERNEL Tally *sure_tally(Matcher *matcher, int32_t x, int32_t at, Colour copy) {
    int32_t above = matcher->distances[x];
    Colour differences = 0;
    for (int i = WEST; i <= NORTH_EAST; i++) differences |= colour_near(matcher, at, i) ^ copy;
    if ((differences && matcher->streak < SURE_STREAK) || at < above || matcher->colours[at - above] != copy) return NULL;
    int context = (above == matcher->distance) | (matcher->streak > 8) << 1 |
                  (colour_near(matcher, at, NORTH_2) == copy) << 2 | (colour_near(matcher, at, NORTH_EAST_2) == copy) << 3;
    return &matcher->sure[!differences][context];
}

KERNEL void code_row(Matcher *matcher, int32_t y) {
    VqGeometry tile = matcher->pass->geometry;
    for (int32_t x = 0, end = 0, at = y * tile.width; x < tile.width; x++, at++) {
        if (x == end) end = find_neighbours(tile, x, y, matcher->offsets);
        Colour copy = matcher->colours[max32(at - matcher->distance, 0)];
        Tally *tally = at >= matcher->distance ? sure_tally(matcher, x, at, copy) : NULL;
        if (tally && tally_code(tally, &matcher->pass->coder, matcher->truth[x] == copy)) {
            matcher->colours[at] = copy;
            matcher->distances[x] = matcher->distance;
        } else {
            code_slow_pixel(matcher, x, y, tally);
        }
    }
}

KERNEL void code_rows(Matcher *matcher) {
    Pass *pass = matcher->pass;
    size_t width = (size_t)pass->geometry.width, row_bytes = width * sizeof(Colour);
    Colour *row = matcher->colours;
    bool same = false;
    for (int32_t y = 0; should_code_row(pass, y); y++, row += width) {
        if (pass->source) exact_read_row(pass->source, y, matcher->truth);
        if (y) {
            bool repeats = pass->source && !memcmp(matcher->truth, row - width, row_bytes);
            same = tally_code(&matcher->same_row[same], &pass->coder, repeats);
        }
        if (same) memcpy(row, row - width, row_bytes);
        else code_row(matcher, y);
        if (pass->canvas) exact_write_row(pass->canvas, y, row);
    }
}

/* Gives a zeroed matcher its tables, and what it assumes before it has seen anything. */
TARGET static bool matcher_start(Matcher *matcher, Pass *pass) {
    VqGeometry tile = pass->geometry;
    matcher->pass = pass;
    matcher->bits = clamp32(log_of(tile.width * tile.height) / OCTAVE + 3, 12, 20);
    matcher->mask = ring_mask(tile);
    size_t sightings = (size_t)1 << matcher->bits, width = (size_t)tile.width;
    matcher->colours = malloc(width * (size_t)rows_to_code(pass) * sizeof(Colour));
    matcher->truth = calloc(width, sizeof(Colour));
    matcher->distances = malloc(width * sizeof(int32_t));
    matcher->sightings = calloc(sightings, sizeof(Sighting));
    matcher->counters = calloc(sightings * 2, sizeof(Counter));
    matcher->recent = calloc(tile.channels > 1 ? sightings / 4 : 1, sizeof *matcher->recent);
    matcher->spelt = calloc((size_t)matcher->mask + 1, sizeof(Spelt));
    if (!matcher->colours || !matcher->truth || !matcher->distances || !matcher->sightings || !matcher->counters ||
        !matcher->recent || !matcher->spelt)
        return false;
    matcher->colours[0] = 0; /* the first pixel is its own neighbour */
    matcher->distance = tile.width;
    for (size_t x = 0; x < width; x++) matcher->distances[x] = tile.width;
    for (uint32_t count = 0; count <= COUNTER_MEMORY; count++)
        matcher->rates[count] = (uint32_t)(((uint64_t)2 << 32) / (2 * count + 3)) + 1;
    for (int turn = 0; turn < TURNS + RECENT; turn++)
        for (int longest = 0; longest <= ORDERS; longest++)
            for (int i = 0; i < COUNTERS; i++) matcher->mixers[turn][longest].weights[i] = UNIT_WEIGHT / 4;
    return predictor_start(&matcher->predictor, tile, SPELLING, false);
}

static void matcher_free(Matcher *matcher) {
    predictor_free(&matcher->predictor);
    free(matcher->colours);
    free(matcher->truth);
    free(matcher->distances);
    free(matcher->sightings);
    free(matcher->counters);
    free(matcher->recent);
    free(matcher->spelt);
}

TARGET bool VARIANT(exact_matching)(Pass *pass) {
    Matcher matcher = {0};
    bool has_memory = matcher_start(&matcher, pass);
    if (has_memory) code_rows(&matcher);
    matcher_free(&matcher);
    return has_memory;
}
