/* Choosing a tile's mode, as choice.h declares it. */
#include "choice.h"

#include "levels.h"
#include "survey.h"

/* Settings bytes. fit.h says what each setting does. */
enum {
    FAST = 0x21,  /*  8 terms, runs of 16, 1 sweep,  fading by a quarter */
    USUAL = 0x65, /* 16 terms, runs of 16, 2 sweeps, fading by a quarter */
    LOCAL = 0x55, /* 16 terms, runs of 8,  2 sweeps, fading by a quarter */
    LONG = 0x99,  /* 24 terms, runs of 8,  4 sweeps, fading by a quarter */
    WIDE = 0xAA,  /* 24 terms, runs of 16, 4 sweeps, fading by an eighth */
    TINTED = 0xE9, /* 24 terms and tints, runs of 16, 4 sweeps, fading by a quarter */
    BRISK = 0xF5,  /* the same, but runs of 32 and 2 sweeps: a sixth less time, for under 1% of the size */
};

enum {
    TINY_PIXELS = 1 << 12, /* up to here, trying every mode is quick and a survey is unreliable */
    SMALL_PIXELS = 1 << 16,
    THIN_SIDE = 16,
    PROBE_BANDS = 4,
    PROBE_SHARE = 16,
    FEWEST_BAND_ROWS = 4,
};

static const double SPARSE_BITS = 0.01; /* the saving for each sample at which a table of levels is worth a trial */
/* A probe may be unlucky, and its model is still learning, so it can overstate by this much. */
static const double PROBE_MARGIN = 1.3;

/* A reference makes a picture slower to reach, and its predictor is larger, so it has to save this much. */
static const double REFERENCE_MARGIN = 1.01;

static const VqExactModel MATCHING = {.method = VQ_EXACT_MATCHING};

static int32_t pixels_of(const Subject *subject) {
    return subject->source.geometry.width * subject->source.geometry.height;
}

static Subject without_reference(Subject subject) {
    subject.reference.samples = NULL;
    return subject;
}

/* ---- Trials ---- */

/* The shortest stream so far. It starts as the raw one, which is not written until it has won. After a failure
 * every step does nothing, so that one test of `status` can follow many. */
typedef struct {
    VqBuffer stream;
    size_t size;
    bool raw_fits;
    VqStatus status;
} Best;

/* With `most_bytes`, a size just past that is the one to beat. */
static Best start_from_raw(const Subject *subject, size_t most_bytes) {
    size_t size = raw_bytes(subject->source.geometry);
    return (Best){.size = most_bytes && most_bytes < size ? most_bytes + 1 : size,
                  .raw_fits = !most_bytes || size <= most_bytes};
}

static void expect_memory(Best *best, bool has_memory) {
    if (!best->status.code && !has_memory) best->status = out_of_memory();
}

static void try_model(Best *best, const Subject *subject, VqExactModel model) {
    VqBuffer stream = {0};
    if (!best->status.code) best->status = exact_write_modelled(subject, model, best->size - 1, &stream);
    if (!stream.size) return;
    vq_buffer_free(&best->stream);
    best->stream = stream;
    best->size = stream.size;
}

static VqStatus finish(Best *best, const Subject *subject, VqBuffer *stream) {
    if (!best->status.code && !best->stream.size && best->raw_fits)
        expect_memory(best, exact_write_raw(&subject->source, &best->stream));
    *stream = best->stream;
    return best->status;
}

/* The size that a few bands of rows, which are listed in `rows`, foretell for all of them. */
static size_t probe(Best *best, const Subject *subject, VqExactModel model, const int32_t *rows, int32_t count) {
    Subject bands = *subject;
    bands.source.rows = bands.base.rows = bands.reference.rows = rows;
    bands.source.geometry.height = bands.base.geometry.height = bands.reference.geometry.height = count;
    bands.prefix = (VqBytes){0};
    /* The probe stops where it can no longer matter, and is then taken to be raw, which is worse still. */
    uint64_t height = (uint64_t)subject->source.geometry.height, raw = raw_bytes(bands.source.geometry);
    size_t hopeless = (size_t)(PROBE_MARGIN * (double)best->size * count / (double)height) + 2;
    size_t room_bytes = hopeless < raw ? hopeless : 2 * count_samples(bands.source.geometry);
    VqBuffer stream = {0};
    if (!best->status.code) best->status = exact_write_modelled(&bands, model, room_bytes, &stream);
    uint64_t size = stream.size ? stream.size : raw;
    vq_buffer_free(&stream);
    return subject->prefix.size + (size_t)(size * height / (uint64_t)count);
}

/* Keeps the subject that probes show to be smallest, unless it is far from the best. Returns how many are left. */
static int keep_promising(Best *best, const Subject **subjects, int count, VqExactModel model) {
    int32_t height = subjects[0]->source.geometry.height, band = height / (PROBE_BANDS * PROBE_SHARE);
    if (band < FEWEST_BAND_ROWS || pixels_of(subjects[0]) <= SMALL_PIXELS) return count;
    int32_t *rows = malloc((size_t)(PROBE_BANDS * band) * sizeof *rows);
    expect_memory(best, rows);
    if (!rows) return 0;
    for (int32_t i = 0; i < PROBE_BANDS * band; i++)
        rows[i] = (i / band * 2 + 1) * height / (2 * PROBE_BANDS) + i % band;
    size_t least = SIZE_MAX;
    for (int i = 0; i < count; i++) {
        size_t size = probe(best, subjects[i], model, rows, PROBE_BANDS * band);
        if (subjects[i]->reference.samples) size = (size_t)((double)size * REFERENCE_MARGIN);
        if (size < least) least = size, subjects[0] = subjects[i];
    }
    free(rows);
    return (double)least < PROBE_MARGIN * (double)best->size;
}

/* ---- The table of levels ---- */

/* The table is a picture one sample wide: how many values are skipped before each level. */
static VqStatus encode_gaps(const Subject *tile, const Lookup *levels, uint16_t *gaps, VqBuffer *stream) {
    VqGeometry geometry = {1, 0, 1, tile->source.geometry.peak};
    bool is_constant = true;
    for (int channel = 0, channels = tile->source.geometry.channels; channel < channels; channel++) {
        int c = coded_channel(channel, channels);
        for (int32_t rank = 0, before = -1; rank < levels->counts[c]; before = levels->entries[c][rank++]) {
            gaps[geometry.height] = (uint16_t)(levels->entries[c][rank] - before - 1);
            is_constant &= gaps[geometry.height++] == gaps[0];
        }
    }
    if (is_constant) return exact_write_constant(geometry, gaps[0], stream) ? success() : out_of_memory();
    Subject table = {.source = {geometry, (uint8_t *)gaps, .sample_bytes = sizeof *gaps, .row_bytes = sizeof *gaps},
                     .runner = tile->runner};
    Best best = start_from_raw(&table, 0);
    try_model(&best, &table, MATCHING);
    return finish(&best, &table, stream);
}

/* The tile's ranks as a subject. `prefix` receives the bytes that it points to. */
static Subject ranks_of(Best *best, const Subject *tile, const Levels *levels, VqBuffer *prefix) {
    Subject ranks = {.source = tile->source, .runner = tile->runner};
    ranks.source.ranks = &levels->ranks;
    ranks.source.geometry.peak = 0;
    size_t total = 0;
    expect_memory(best, write_byte(prefix, MODE_LEVELS));
    for (int channel = 0, channels = tile->source.geometry.channels; channel < channels; channel++) {
        int32_t count = levels->levels.counts[coded_channel(channel, channels)];
        expect_memory(best, write_varint(prefix, (uint64_t)count - 1));
        ranks.source.geometry.peak = max32(ranks.source.geometry.peak, count - 1);
        total += (size_t)count;
    }
    VqBuffer table = {0};
    uint16_t *gaps = malloc(total * sizeof *gaps);
    expect_memory(best, gaps);
    if (!best->status.code) best->status = encode_gaps(tile, &levels->levels, gaps, &table);
    expect_memory(best, write_counted(prefix, table.data, table.size));
    vq_buffer_free(&table);
    free(gaps);
    ranks.prefix = (VqBytes){prefix->data, prefix->size};
    return ranks;
}

/* ---- The choice ---- */

typedef struct {
    int count;
    VqExactModel models[3];
} Predictors;

static Predictors predictors_for(const Subject *tile, int effort) {
    if (effort == MOST_EFFORT && tile->reference.samples)
        return (Predictors){3, {{.settings = TINTED}, {.settings = LONG}, {.settings = WIDE}}};
    if (effort == MOST_EFFORT) return (Predictors){3, {{.settings = LOCAL}, {.settings = LONG}, {.settings = WIDE}}};
    /* A tiny or thin tile would not earn back the linear mode's filters and tables. */
    bool is_thin = min32(tile->source.geometry.width, tile->source.geometry.height) < THIN_SIDE;
    if (effort == LEAST_EFFORT && !tile->base.samples && !tile->bound && pixels_of(tile) > TINY_PIXELS && !is_thin)
        return (Predictors){1, {{.method = VQ_EXACT_LINEAR}}};
    /* Over a base most samples may need no correction, and only the mixers, which FAST lacks, learn that. */
    if (effort == LEAST_EFFORT && !tile->base.samples) return (Predictors){1, {{.settings = FAST}}};
    if (tile->reference.samples) return (Predictors){1, {{.settings = BRISK}}};
    return (Predictors){1, {{.settings = pixels_of(tile) <= SMALL_PIXELS ? LOCAL : USUAL}}};
}

/* The trial without the reference comes second, so that it ends early if the reference is of much use. */
static void try_both_ways(Best *best, const Subject *subject, VqExactModel model) {
    Subject alone = without_reference(*subject);
    try_model(best, subject, model);
    if (subject->reference.samples) try_model(best, &alone, model);
}

static void try_predictors(Best *best, const Subject *tile, const Subject *ranks, bool has_rival, int effort) {
    Subject alone[] = {without_reference(*tile), without_reference(ranks ? *ranks : *tile)};
    const Subject *subjects[4] = {tile, ranks};
    int count = ranks ? 2 : 1;
    for (int i = 0, kinds = count; tile->reference.samples && i < kinds; i++) subjects[count++] = &alone[i];
    VqExactModel probed = predictors_for(&alone[0], effort).models[0];
    if (has_rival || count > 1) count = keep_promising(best, subjects, count, probed);
    for (int i = 0; i < count; i++) {
        Predictors predictors = predictors_for(subjects[i], effort);
        for (int j = 0; j < predictors.count; j++) try_model(best, subjects[i], predictors.models[j]);
    }
}

static void try_likely_models(Best *best, const Subject *tile, const Levels *levels, int effort) {
    double saved_bits = levels->saved_bits / (double)count_samples(tile->source.geometry);
    bool tiny = pixels_of(tile) <= TINY_PIXELS, sparse = saved_bits > SPARSE_BITS, may_match = true;
    if (!tiny) expect_memory(best, exact_survey(&tile->source, &may_match));
    /* Matching is lossless, so it has to go through the levels to make use of a bound. */
    bool has_ranks = sparse || (tile->bound && may_match);
    VqBuffer prefix = {0};
    Subject ranks = has_ranks ? ranks_of(best, tile, levels, &prefix) : (Subject){0};
    Lookup nearest;
    uint16_t *memory = NULL;
    if (has_ranks && tile->reference.samples) {
        memory = exact_nearest_ranks(&tile->reference, &levels->levels, &nearest);
        expect_memory(best, memory);
        ranks.reference = tile->reference;
        ranks.reference.ranks = &nearest;
    }

    if (may_match) {
        bool ranks_first = has_ranks && (tile->bound || saved_bits >= 1);
        try_both_ways(best, ranks_first ? &ranks : tile, MATCHING);
        if (has_ranks && (tiny || effort == MOST_EFFORT)) try_both_ways(best, ranks_first ? tile : &ranks, MATCHING);
    }
    try_predictors(best, tile, sparse ? &ranks : NULL, may_match, effort);
    free(memory);
    vq_buffer_free(&prefix);
}

static bool is_within_bound(const Subject *tile, const Source *known, Colour *row, Colour *other) {
    VqGeometry geometry = tile->source.geometry;
    for (int32_t y = 0; y < geometry.height; y++) {
        exact_read_row(&tile->source, y, row);
        exact_read_row(known, y, other);
        for (int32_t x = 0; x < geometry.width; x++)
            for (int c = 0; c < geometry.channels; c++)
                if (abs(sample_of(row[x], c) - sample_of(other[x], c)) > tile->bound) return false;
    }
    return true;
}

/* Writes nothing unless the base, the reference or one colour already covers the tile. False if memory runs out. */
static bool write_shortcut(const Subject *tile, const Levels *levels, VqBuffer *stream) {
    VqGeometry geometry = tile->source.geometry;
    const Source *known = tile->reference.samples ? &tile->reference : &tile->base;
    if (known->samples) {
        Colour *rows = malloc(2 * (size_t)geometry.width * sizeof *rows);
        if (!rows) return false;
        bool is_covered = is_within_bound(tile, known, rows, rows + geometry.width);
        free(rows);
        if (is_covered)
            return (known == &tile->base || write_byte(stream, MODE_REFERENCE)) && write_byte(stream, MODE_BASE);
    }
    Colour middle = 0;
    for (int c = 0; c < geometry.channels; c++) {
        if (levels->most[c] - levels->least[c] > 2 * tile->bound) return true;
        middle |= as_channel((levels->least[c] + levels->most[c]) / 2, c);
    }
    return exact_write_constant(geometry, middle, stream);
}

static VqStatus write_tile(const Subject *tile, const Levels *levels, const VqExactEncoding *options,
                           VqBuffer *stream) {
    for (int c = 0; c < tile->source.geometry.channels; c++)
        if (levels->most[c] > tile->source.geometry.peak) return bad_argument("a sample is past the peak");
    if (!write_shortcut(tile, levels, stream)) return out_of_memory();
    if (stream->size) return success();
    Best best = start_from_raw(tile, options->most_bytes);
    if (options->model) try_model(&best, tile, *options->model);
    else try_likely_models(&best, tile, levels, options->effort);
    return finish(&best, tile, stream);
}

VqStatus exact_encode_tile(const Subject *tile, const VqExactEncoding *options, VqBuffer *stream) {
    Levels levels;
    bool has_memory = exact_find_levels(&tile->source, tile->bound, &levels);
    VqStatus status = has_memory ? write_tile(tile, &levels, options, stream) : out_of_memory();
    free(levels.memory);
    return status;
}
