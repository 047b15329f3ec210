/* The matching mode, for text, drawings, masks and palettes: codes whole pixels by where they were seen before.
 *
 * Earlier pixels with the same surroundings each offer their colour, and the offers are put as
 * yes-or-no questions. Only a colour that none of them offers is spelt out, by sample.h.
 * A reference counts as earlier pixels, so it can be copied from at any offset. Cells that are just as they are in
 * the reference are flagged beforehand, and then cost nothing more. */
#include "cells.h"

enum { SHORT_STREAK = 8, SURE_STREAK = 256, SPELLING_TERMS = 16 };

/* The bits of the fast way's context. */
enum {
    NOT_SURE = -1,
    AS_ABOVE = 1,
    ON_A_STREAK = 2,
    LIKE_NORTH_2 = 4,
    LIKE_NORTH_EAST_2 = 8,
    FLAT = 16,
    WIDELY_FLAT = FLAT | LIKE_NORTH_2 | LIKE_NORTH_EAST_2,
};

static const Settings SPELLING = {.terms = SPELLING_TERMS, .run_shift = 3, .sweeps = 2, .fade_shift = 2};

/* ---- Spelling ---- */

KERNEL Colour first_channels(Colour colour, int count) { return colour & (as_channel(1, count) - 1); }

KERNEL int32_t *recent_pixels(const Matcher *matcher, Colour colour, int known) {
    return matcher->recent[hash_in((uint32_t)known, first_channels(colour, known)) >> (34 - matcher->bits)];
}

KERNEL void enter(Matcher *matcher, const Offers *offers) {
    Quad excesses[CAUSAL], errors[CAUSAL];
    UNROLLED
    for (int i = WEST; i <= furthest_neighbour(SPELLING_TERMS); i++) {
        int32_t at = offers->at + matcher->offsets[i];
        const Spelt *spelt = &matcher->spelt[at & matcher->mask];
        excesses[i] = excess_of(quad_from_word(matcher->colours[at]), matcher->predictor.channels);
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
    for (int c = 0; c < predictor->channels && !(c && offer_recent(matcher, offers, &refusals, c, &colour)); c++) {
        int32_t truth = sample_of(offers->truth, c);
        colour |= as_channel(sample_code(predictor, &matcher->pass->coder, c, truth, SPELLING_TERMS, 0), c);
        matcher->pass->work++;
    }
    matcher->spelt[offers->at & matcher->mask] = (Spelt){*(Quad *)predictor->pixel.error, offers->at + 1};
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

KERNEL void remember(Matcher *matcher, int32_t at, const uint32_t *contexts, Colour colour) {
    for (int order = 0; order < ORDERS; order++)
        *sighting_of(matcher, contexts[order]) = (Sighting){contexts[order], at + 1};
    if (matcher->has_latest && colour == matcher->latest) return; /* it heads its lists already */
    matcher->latest = colour;
    matcher->has_latest = true;
    for (int known = 1; known < matcher->predictor.channels; known++) {
        int32_t *recent = recent_pixels(matcher, colour, known), moving = at + 1;
        for (int i = 0; i < RECENT; i++) {
            int32_t pushed = recent[i];
            recent[i] = moving;
            if (!pushed || matcher->colours[pushed - 1] == colour) break;
            moving = pushed;
        }
    }
}

/* Reads the reference, and remembers each of its pixels that differs from the ones to its left and above. */
OUT_OF_LINE void study_reference(Matcher *matcher) {
    Pass *pass = matcher->pass;
    VqGeometry tile = pass->geometry;
    for (int32_t y = 0, at = 0; y < tile.height && !should_stop(pass, y); y++) {
        exact_read_row(pass->reference, y, matcher->colours + at);
        for (int32_t x = 0, end = 0; x < tile.width; x++, at++) {
            if (x == end) end = find_neighbours(tile, x, y, matcher->offsets);
            Colour colour = matcher->colours[at];
            if (colour == colour_near(matcher, at, WEST) && colour == colour_near(matcher, at, NORTH)) continue;
            uint32_t contexts[ORDERS];
            hash_surroundings(matcher, at, contexts);
            remember(matcher, at, contexts, colour);
            pass->work++;
        }
    }
}

/* ---- Pixels and rows ---- */

OUT_OF_LINE void code_slow_pixel(Matcher *matcher, int32_t x, int32_t y, bool refused) {
    Offers offers;
    offers.x = x;
    offers.y = y;
    offers.at = matcher->first + y * matcher->pass->geometry.width + x;
    offers.truth = matcher->truth[x];
    if (matcher->ahead.after != offers.at + 1)
        find_contexts(matcher, offers.at, matcher->colours[max32(offers.at - matcher->distance, 0)], &matcher->ahead);
    memcpy(offers.contexts, matcher->ahead.hashes, sizeof offers.contexts);
    gather_sources(matcher, &offers);
    gather_colours(matcher, &offers);
    Colour colour = 0;
    if (!offer_sources(matcher, &offers, refused, &colour)) colour = spell(matcher, &offers);
    bool guessed_wrong = matcher->ahead.after == offers.at + 2 && matcher->colours[offers.at] != colour;
    if (guessed_wrong) matcher->ahead.after = 0;
    follow(matcher, &offers, colour);
    remember(matcher, offers.at, offers.contexts, colour);
    matcher->colours[offers.at] = colour;
    matcher->distances[x] = matcher->distance;
    matcher->pass->work++;
}

/* The fast way. In a flat area or a long repeat, one cheap question stands for all the offers: is the pixel
 * `copy`? Returns that question's context, or NOT_SURE if it is not to be put. */
KERNEL int sure_context(const Matcher *matcher, int32_t x, int32_t at, Colour copy) {
    int32_t above = matcher->distances[x];
    Colour differences = 0;
    for (int i = WEST; i <= NORTH_EAST; i++) differences |= colour_near(matcher, at, i) ^ copy;
    if (differences && matcher->streak < SURE_STREAK) return NOT_SURE;
    if (at < matcher->distance || at < above || matcher->colours[at - above] != copy) return NOT_SURE;
    return (above == matcher->distance) * AS_ABOVE | (matcher->streak > SHORT_STREAK) * ON_A_STREAK |
           (colour_near(matcher, at, NORTH_2) == copy) * LIKE_NORTH_2 |
           (colour_near(matcher, at, NORTH_EAST_2) == copy) * LIKE_NORTH_EAST_2 | !differences * FLAT;
}

/* After a widely flat pixel, most of what makes the next one so is known. This takes the fast way from x on, for as
 * long as the context stays. Returns the first column that is not done, and tells whether that refused. */
KERNEL int32_t code_flat_run(Matcher *matcher, int context, int32_t x, int32_t at, Colour copy, bool *refused) {
    Colour *colours = matcher->colours;
    const Colour *truth = matcher->truth;
    int32_t *distances = matcher->distances, distance = matcher->distance, end = matcher->end;
    int32_t north_east_2 = matcher->offsets[NORTH_EAST_2], north_2 = matcher->offsets[NORTH_2];
    bool as_above = context & AS_ABOVE;
    RangeCoder coder = matcher->pass->coder;
    Tally tally = matcher->sure[context];
    for (; x < end; x++, at++) {
        int32_t above = distances[x];
        if (at < above || (above == distance) != as_above) break;
        if ((colours[at - distance] ^ copy) | (colours[at - above] ^ copy) | (colours[at + north_east_2] ^ copy) |
            (colours[at + north_2] ^ copy))
            break;
        if (RARELY(!tally_code(&tally, &coder, truth[x] == copy))) {
            *refused = true;
            break;
        }
        colours[at] = copy;
        distances[x] = distance;
    }
    matcher->sure[context] = tally;
    matcher->pass->coder = coder;
    return x;
}

OUT_OF_LINE void code_span(Matcher *matcher, int32_t x, int32_t end, int32_t y) {
    VqGeometry tile = matcher->pass->geometry;
    RangeCoder *coder = &matcher->pass->coder;
    for (matcher->end = x; x < end;) {
        if (x == matcher->end) matcher->end = min32(find_neighbours(tile, x, y, matcher->offsets), end);
        int32_t at = matcher->first + y * tile.width + x;
        Colour copy = matcher->colours[max32(at - matcher->distance, 0)];
        int context = sure_context(matcher, x, at, copy);
        bool is_sure = context != NOT_SURE;
        bool refused = is_sure && !tally_code(&matcher->sure[context], coder, matcher->truth[x] == copy);
        if (is_sure && !refused) {
            matcher->colours[at] = copy;
            matcher->distances[x++] = matcher->distance;
            if ((context & WIDELY_FLAT) == WIDELY_FLAT) x = code_flat_run(matcher, context, x, at + 1, copy, &refused);
            if (!refused) continue;
        }
        code_slow_pixel(matcher, x++, y, refused);
    }
}

KERNEL void code_row(Matcher *matcher, int32_t y) {
    int32_t width = matcher->pass->geometry.width;
    const uint8_t *cells = matcher->cells ? cells_in_row(matcher, y) : NULL;
    for (int32_t x = 0; x < width;) {
        int32_t end = cells ? next_kept(cells, x, width) : width;
        code_span(matcher, x, end, y);
        x = cells ? copy_kept(matcher, cells, end, y) : end;
    }
}

KERNEL void code_rows(Matcher *matcher) {
    Pass *pass = matcher->pass;
    size_t width = (size_t)pass->geometry.width, row_bytes = width * sizeof(Colour);
    Colour *row = matcher->colours + matcher->first;
    if (matcher->first) study_reference(matcher);
    if (matcher->first && !should_stop(pass, 0)) code_cells(matcher);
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
    matcher->first = pass->reference->samples ? tile.width * tile.height : 0;
    matcher->colours = malloc(((size_t)matcher->first + width * (size_t)rows_to_code(pass)) * sizeof(Colour));
    matcher->truth = calloc(width, sizeof(Colour));
    matcher->distances = malloc(width * sizeof(int32_t));
    matcher->sightings = calloc(sightings, sizeof(Sighting));
    matcher->counters = calloc(sightings * 2, sizeof(Counter));
    matcher->recent = calloc(tile.channels > 1 ? sightings / 4 : 1, sizeof *matcher->recent);
    matcher->spelt = calloc((size_t)matcher->mask + 1, sizeof(Spelt));
    if (!matcher->colours || !matcher->truth || !matcher->distances || !matcher->sightings || !matcher->counters ||
        !matcher->recent || !matcher->spelt)
        return false;
    if (matcher->first) {
        matcher->cells_across = count_parts(tile.width, CELL) + 2;
        matcher->cells = calloc((size_t)matcher->cells_across, (size_t)count_parts(tile.height, CELL) + 1);
        if (!matcher->cells) return false;
    }
    matcher->colours[matcher->first] = 0; /* the first pixel is its own neighbour */
    matcher->distance = matcher->first ? matcher->first : tile.width;
    for (size_t x = 0; x < width; x++) matcher->distances[x] = matcher->distance;
    for (int turn = 0; turn < TURNS + RECENT; turn++)
        for (int longest = 0; longest <= ORDERS; longest++)
            for (int i = 0; i < COUNTERS; i++) matcher->mixers[turn][longest].weights[i] = UNIT_WEIGHT / 4;
    return predictor_start(&matcher->predictor, tile, SPELLING);
}

static void matcher_free(Matcher *matcher) {
    predictor_free(&matcher->predictor);
    free(matcher->colours);
    free(matcher->cells);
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
