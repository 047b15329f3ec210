/* The smooth mode, for photographs and scans: every sample is coded by sample.h, in reading order. */
#include "pass.h"
#include "sample.h"

typedef struct {
    Quad excess, error;
} Past;

typedef struct {
    Predictor predictor;
    Pass *pass;
    int32_t mask; /* of the two rings */
    Past *past;
    const Source *source; /* of the known picture: the base or the reference */
    Quad *known;          /* the base's samples or the reference's excesses; NULL if there is neither */
    Colour *row;
} Smooth;

KERNEL void load_known(Smooth *smooth, int32_t y) {
    VqGeometry tile = smooth->pass->geometry;
    if (!smooth->known || y == tile.height) return;
    exact_read_row(smooth->source, y, smooth->row);
    for (int32_t x = 0, at = y * tile.width; x < tile.width; x++, at++) {
        Quad samples = quad_min(quad_from_word(smooth->row[x]), quad_of(tile.peak));
        if (smooth->predictor.has_base) smooth->known[at & smooth->mask] = samples * FINE;
        else smooth->known[at & smooth->mask] = excess_of(samples, tile.channels);
    }
}

/* A reference only informs: it gives taps as a base does, a likely value, and two cues to the scale. */
OUT_OF_LINE void enter_known(Smooth *smooth, int32_t at, const int32_t *offsets) {
    Pixel *pixel = &smooth->predictor.pixel;
    int32_t mask = smooth->mask;
    Quad known[NEIGHBOURS], change = {0}, drift = {0};
    UNROLLED
    for (int i = HERE; i < NEIGHBOURS; i++) known[i] = smooth->known[(at + offsets[i]) & mask];
    UNROLLED
    for (int i = 0; i < KNOWN_TAPS; i++)
        *(Quad *)pixel->inputs[KNOWN_INPUTS + i] = known[KNOWN_NEIGHBOURS[i]] - known[NEARER[KNOWN_NEIGHBOURS[i]]];
    if (smooth->predictor.has_base) {
        *(Quad *)pixel->base = known[HERE];
        return;
    }
    UNROLLED
    for (int i = WEST; i <= NORTH_EAST; i++) {
        Quad difference = smooth->past[(at + offsets[i]) & mask].excess - known[i];
        change += quad_abs(difference);
        drift += difference;
    }
    *(Quad *)pixel->inputs[DRIFT_INPUT] = drift >> 2;
    *(Quad *)pixel->likely = known[HERE];
    *(Quad *)pixel->change = change >> 2;
    *(Quad *)pixel->detail = quad_abs(4 * known[HERE] - known[WEST] - known[NORTH] - known[EAST] - known[SOUTH]) >> 2;
}

KERNEL void enter(Smooth *smooth, int32_t x, int32_t y, int32_t at, const int32_t *offsets, int terms) {
    Quad excesses[CAUSAL], errors[CAUSAL];
    UNROLLED
    for (int i = WEST; i < CAUSAL; i++) {
        const Past *past = &smooth->past[(uint32_t)((at + offsets[i]) & smooth->mask)];
        excesses[i] = past->excess;
        errors[i] = past->error;
    }
    pixel_enter(&smooth->predictor.pixel, x, y, excesses, errors, terms);
    if (smooth->known) enter_known(smooth, at, offsets);
}

/* The row holds the truth when encoding, and afterwards the samples as decoded. */
KERNEL void code_row(Smooth *smooth, int32_t y, int terms, int32_t bound, bool decoding) {
    Predictor *predictor = &smooth->predictor;
    const Pixel *pixel = &predictor->pixel;
    VqGeometry tile = smooth->pass->geometry;
    RangeCoder coder = smooth->pass->coder;
    if (decoding) coder.out = NULL;
    int32_t offsets[NEIGHBOURS];
    for (int32_t x = 0, end = 0, at = y * tile.width; x < tile.width; x++, at++) {
        if (x == end) end = find_neighbours(tile, x, y, offsets);
        enter(smooth, x, y, at, offsets, terms);
        Colour truth = decoding ? 0 : smooth->row[x], colour = 0;
        for (int c = 0; c < tile.channels; c++)
            colour |= as_channel(sample_code(predictor, &coder, c, sample_of(truth, c), terms, bound), c);
        smooth->row[x] = colour;
        smooth->past[at & smooth->mask] = (Past){*(const Quad *)pixel->excess, *(const Quad *)pixel->error};
    }
    smooth->pass->coder = coder;
}

/* Decoding with no bound is what most time goes to, so it has loops of its own. */
KERNEL void code_row_with(Smooth *smooth, int32_t y, int terms) {
    const Pass *pass = smooth->pass;
    if (TUNED && pass->canvas && !pass->bound) code_row(smooth, y, terms, 0, true);
    else code_row(smooth, y, terms, pass->bound, false);
}

OUT_OF_LINE void code_row_8(Smooth *smooth, int32_t y) { code_row_with(smooth, y, 8); }
OUT_OF_LINE void code_row_16(Smooth *smooth, int32_t y) { code_row_with(smooth, y, 16); }
OUT_OF_LINE void code_row_24(Smooth *smooth, int32_t y) { code_row_with(smooth, y, 24); }

KERNEL void code_rows(Smooth *smooth, int terms) {
    Pass *pass = smooth->pass;
    load_known(smooth, 0);
    for (int32_t y = 0; should_code_row(pass, y); y++) {
        load_known(smooth, y + 1);
        if (pass->source) exact_read_row(pass->source, y, smooth->row);
        (terms == 8 ? code_row_8 : terms == 16 ? code_row_16 : code_row_24)(smooth, y);
        if (pass->canvas) exact_write_row(pass->canvas, y, smooth->row);
        pass->work += pass->geometry.width * pass->geometry.channels;
    }
}

TARGET bool VARIANT(exact_smooth)(Pass *pass) {
    VqGeometry tile = pass->geometry;
    Settings settings = unpack_settings(pass->model.settings);
    bool has_base = pass->base->samples, has_known = has_base || pass->reference->samples;
    Smooth smooth = {.pass = pass, .mask = ring_mask(tile), .source = has_base ? pass->base : pass->reference};
    smooth.predictor.has_base = has_base;
    smooth.predictor.has_reference = pass->reference->samples;
    smooth.past = calloc((size_t)smooth.mask + 1, sizeof(Past));
    smooth.known = has_known ? calloc((size_t)smooth.mask + 1, sizeof(Quad)) : NULL;
    smooth.row = calloc((size_t)tile.width, sizeof(Colour));
    bool has_memory = smooth.past && (smooth.known || !has_known) && smooth.row &&
                      predictor_start(&smooth.predictor, tile, settings);
    if (has_memory) code_rows(&smooth, settings.terms);
    predictor_free(&smooth.predictor);
    free(smooth.past);
    free(smooth.known);
    free(smooth.row);
    return has_memory;
}
