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
    Quad *base;
    Colour *row;
} Smooth;

KERNEL void load_base(Smooth *smooth, int32_t y) {
    VqGeometry tile = smooth->pass->geometry;
    if (!smooth->predictor.has_base || y == tile.height) return;
    exact_read_row(smooth->pass->base, y, smooth->row);
    for (int32_t x = 0, at = y * tile.width; x < tile.width; x++, at++)
        smooth->base[at & smooth->mask] = quad_min(quad_from_word(smooth->row[x]), quad_of(tile.peak)) * FINE;
}

KERNEL void enter_base(Pixel *pixel, const Quad *base, int32_t at, const int32_t *offsets, int32_t mask) {
    *(Quad *)pixel->base = base[at & mask];
    UNROLLED
    for (int i = 0; i < BASE_TAPS; i++) {
        int neighbour = BASE_NEIGHBOURS[i];
        *(Quad *)pixel->inputs[BASE_INPUTS + i] =
            base[(at + offsets[neighbour]) & mask] - base[(at + offsets[NEARER[neighbour]]) & mask];
    }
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
    if (smooth->predictor.has_base) enter_base(&smooth->predictor.pixel, smooth->base, at, offsets, smooth->mask);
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
    load_base(smooth, 0);
    for (int32_t y = 0; should_code_row(pass, y); y++) {
        load_base(smooth, y + 1);
        if (pass->source) exact_read_row(pass->source, y, smooth->row);
        (terms == 8 ? code_row_8 : terms == 16 ? code_row_16 : code_row_24)(smooth, y);
        if (pass->canvas) exact_write_row(pass->canvas, y, smooth->row);
        pass->work += pass->geometry.width * pass->geometry.channels;
    }
}

TARGET bool VARIANT(exact_smooth)(Pass *pass) {
    VqGeometry tile = pass->geometry;
    Settings settings = unpack_settings(pass->model.settings);
    bool has_base = pass->base->samples;
    Smooth smooth = {.pass = pass, .mask = ring_mask(tile)};
    smooth.past = calloc((size_t)smooth.mask + 1, sizeof(Past));
    smooth.base = has_base ? calloc((size_t)smooth.mask + 1, sizeof(Quad)) : NULL;
    smooth.row = calloc((size_t)tile.width, sizeof(Colour));
    bool has_memory = smooth.past && (smooth.base || !has_base) && smooth.row &&
                      predictor_start(&smooth.predictor, tile, settings, has_base);
    if (has_memory) code_rows(&smooth, settings.terms);
    predictor_free(&smooth.predictor);
    free(smooth.past);
    free(smooth.base);
    free(smooth.row);
    return has_memory;
}
