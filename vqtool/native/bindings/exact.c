/* The lossless and bounded-error coder of one tile. docs/format.md specifies the stream. */
#include "binding.h"
#include "core/exact/exact_match.h"

enum {
    MOST_TILE_PIXELS = 1 << 21,
    MOST_TILE_WIDTH = 1 << 13,
    /* A stream is padded to a byte for this much work, so a short one cannot keep a decoder busy. */
    WORK_PER_BYTE = 4096,
    MATCHING = -1,
};

static Settings unpack_settings(int byte) {
    return (Settings){.terms = 8 * (1 + (byte >> 6)),
                      .run_shift = 2 + (byte >> 4 & 3),
                      .sweeps = 1 << (byte >> 2 & 3),
                      .fade_shift = 1 + (byte & 3)};
}

static void tile_allocate(Tile *tile, Settings settings, Buffers *buffers) {
    size_t width = (size_t)tile->width, terms = (size_t)settings.terms;
    size_t runs = (width >> settings.run_shift) + 1;
    tile->rows = vq_allocate(buffers, KEPT_ROWS * width * (size_t)tile->channels * FIELDS, sizeof(int32_t));
    tile->inner_row = -1;
    squash_fill(&tile->squash);
    for (int c = 0; c < tile->channels; c++) {
        Channel *channel = &tile->channel[c];
        channel->fit.moments = vq_allocate(buffers, (runs + 2) * terms * terms, sizeof(int32_t));
        channel->fit.starts = vq_allocate(buffers, runs, sizeof(Start));
        channel->haze = vq_allocate(buffers, width + 2, sizeof(int32_t));
        channel_start(channel, settings, c, tile->base != NULL);
    }
}

static void tile_free(Tile *tile) {
    for (int c = 0; c < tile->channels; c++) {
        free(tile->channel[c].fit.moments);
        free(tile->channel[c].fit.starts);
        free(tile->channel[c].haze);
    }
    free(tile->rows);
}

static void matcher_allocate(Matcher *matcher, const Tile *tile, Buffers *buffers) {
    int32_t pixels = tile->width * tile->height;
    matcher->bits = clamp32(log_of(pixels) / OCTAVE + 3, 12, 20);
    size_t sightings = (size_t)1 << matcher->bits;
    matcher->colours = vq_allocate(buffers, (size_t)pixels, sizeof(Colour));
    matcher->distances = vq_allocate(buffers, (size_t)tile->width, sizeof(int32_t));
    matcher->sightings = vq_allocate(buffers, sightings, sizeof(Sighting));
    matcher->counters = vq_allocate(buffers, sightings * 2, sizeof(Counter));
    matcher->recent = vq_allocate(buffers, sightings / 4, sizeof *matcher->recent);
    if (!buffers->failed) matcher_start(matcher, tile->width);
}

static void matcher_free(Matcher *matcher) {
    free(matcher->colours);
    free(matcher->distances);
    free(matcher->sightings);
    free(matcher->counters);
    free(matcher->recent);
}

INLINE bool out_of_bytes(const Tile *tile) {
    return range_overrun(&tile->coder) || tile->work > tile->coder.size * WORK_PER_BYTE;
}

INLINE void code_smooth(Tile *tile, uint16_t *samples, int terms, bool tuned) {
    tile_open_row(tile, 0);
    for (int32_t y = 0; y < tile->height && !out_of_bytes(tile); y++) {
        tile_open_row(tile, y + 1);
        for (int32_t x = 0; x < tile->width; x++) {
            tile_move(tile, (Place){x, y});
            for (int c = 0; c < tile->channels; c++, samples++)
                *samples = (uint16_t)sample_code(tile, c, *samples, terms, tuned);
        }
    }
}

INLINE void match_row(Tile *tile, Matcher *matcher, int32_t y, uint16_t *samples, bool tuned) {
    for (int32_t x = 0; x < tile->width; x++, samples += tile->channels) {
        Colour colour = 0;
        for (int c = 0; c < tile->channels; c++) colour |= (Colour)samples[c] << 16 * c;
        matcher_move(matcher, tile, (Place){x, y});
        colour = pixel_code(tile, matcher, colour, tuned);
        matcher->colours[matcher->at] = colour;
        matcher->distances[x] = matcher->distance;
        for (int c = 0; c < tile->channels; c++) samples[c] = channel_of(colour, c);
    }
}

INLINE void code_matching(Tile *tile, Matcher *matcher, uint16_t *samples, bool tuned) {
    size_t width = (size_t)tile->width, stride = width * (size_t)tile->channels;
    Colour *colours = matcher->colours;
    bool same = false;
    for (int32_t y = 0; y < tile->height && !out_of_bytes(tile); y++, samples += stride, colours += width) {
        tile_open_row(tile, y);
        if (y) {
            bool repeats = tile->coder.out && !memcmp(samples, samples - stride, stride * sizeof *samples);
            same = tally_code(&matcher->same_row[same], &tile->coder, repeats);
        }
        if (same) {
            memcpy(samples, samples - stride, stride * sizeof *samples);
            memcpy(colours, colours - width, width * sizeof *colours);
        } else {
            match_row(tile, matcher, y, samples, tuned);
        }
    }
}

/* Without a matcher, the tile is smooth. */
INLINE void code_tile(Tile *tile, Matcher *matcher, uint16_t *samples, bool tuned) {
    int terms = tile->channel[0].fit.settings.terms;
    if (matcher) code_matching(tile, matcher, samples, tuned);
    else if (terms == 8) code_smooth(tile, samples, 8, tuned);
    else if (terms == 16) code_smooth(tile, samples, 16, tuned);
    else code_smooth(tile, samples, 24, tuned);
}

static void code_tile_portable(Tile *tile, Matcher *matcher, uint16_t *samples) {
    code_tile(tile, matcher, samples, false);
}

AVX2 static void code_tile_avx2(Tile *tile, Matcher *matcher, uint16_t *samples) {
    code_tile(tile, matcher, samples, true);
}

/* Ends the stream, and returns its length or −1. */
static int64_t finish(Tile *tile) {
    RangeCoder *coder = &tile->coder;
    if (coder->out) range_finish(coder);
    if (out_of_bytes(tile)) return -1;
    int64_t coded = coder->position - (coder->out ? 0 : IMPLIED_BYTES);
    int64_t padded = (tile->work + WORK_PER_BYTE - 1) / WORK_PER_BYTE;
    return coded > padded ? coded : padded;
}

static int64_t run(Tile *tile, int model, uint16_t *samples, Buffers *buffers) {
    Matcher storage = {0}, *matcher = model == MATCHING ? &storage : NULL;
    int64_t size = -1;
    tile_allocate(tile, matcher ? SPELLING : unpack_settings(model), buffers);
    if (matcher) matcher_allocate(matcher, tile, buffers);
    if (!buffers->failed) {
        Py_BEGIN_ALLOW_THREADS
        (vq_avx2 ? code_tile_avx2 : code_tile_portable)(tile, matcher, samples);
        size = finish(tile);
        Py_END_ALLOW_THREADS
    }
    matcher_free(&storage);
    tile_free(tile);
    return size;
}

static bool check_arguments(const Tile *tile, int model, bool has_base, Buffers *buffers) {
    bool fits = tile->width <= MOST_TILE_WIDTH && (int64_t)tile->height * tile->width <= MOST_TILE_PIXELS;
    vq_require(buffers, tile->height > 0 && tile->width > 0 && fits, "the tile's size is out of range");
    vq_require(buffers, tile->channels > 0 && tile->channels <= MOST_CHANNELS, "a tile has 1 to 4 channels");
    vq_require(buffers, tile->bound >= 0 && tile->bound <= tile->peak && tile->peak <= UINT16_MAX,
               "the peak or the bound is out of range");
    vq_require(buffers, model >= MATCHING && model < MOST_TERMS / 8 << 6, "there is no such model");
    bool plain = !has_base && !tile->bound;
    return vq_require(buffers, model != MATCHING || plain, "matching takes no base or bound");
}

static PyObject *code(PyObject *args, bool encoding) {
    PyObject *stream, *samples_object, *base;
    Tile tile = {0};
    Buffers buffers = {0};
    int model;
    if (!PyArg_ParseTuple(args, "OOO(iii)iii", &stream, &samples_object, &base, &tile.height, &tile.width,
                          &tile.channels, &tile.peak, &tile.bound, &model) ||
        !check_arguments(&tile, model, base != Py_None, &buffers))
        return NULL;
    int64_t count = (int64_t)tile.height * tile.width * tile.channels;
    uint16_t *samples = vq_write(&buffers, samples_object, U16, count, "samples");
    if (base != Py_None) tile.base = vq_read(&buffers, base, U16, count, "base");
    if (encoding) {
        uint8_t *out = vq_write(&buffers, stream, U8, ANY_COUNT, "stream");
        tile.coder = range_encoder(out, vq_count(&buffers));
    } else {
        const uint8_t *in = vq_read(&buffers, stream, U8, ANY_COUNT, "stream");
        tile.coder = range_decoder(in, vq_count(&buffers));
    }
    return vq_release_with(&buffers, buffers.failed ? -1 : run(&tile, model, samples, &buffers));
}

static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *args) { return code(args, true); }
static PyObject *decode(PyObject *Py_UNUSED(module), PyObject *args) { return code(args, false); }

PyMethodDef exact_methods[] = {
    {"encode", encode, METH_VARARGS, NULL},
    {"decode", decode, METH_VARARGS, NULL},
    {0},
};
