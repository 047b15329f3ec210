/* The lossless and bounded-error coder of one tile. docs/format/exact.md specifies the stream. */
#include "exact_match.h"
#include <math.h>

int TUNE[64] = {[0]=24,[1]=5,[2]=255,[3]=30,[4]=3,[5]=2,[6]=2000,[7]=0,[8]=16,[9]=128,[10]=4,[11]=8,[12]=8,[13]=1,[14]=768,[15]=320,
[16]=1,[17]=1,[18]=1,[19]=1,[20]=1,[21]=3,[22]=4,[23]=1024,[24]=9,[25]=2,[26]=32,[27]=60,[30]=8,[31]=1,[32]=6,[33]=4,[34]=256,
[40]=32,[41]=3,[42]=2,[43]=24,[44]=12,[45]=1,[46]=1};

enum { MOST_TILE_PIXELS = 1 << 21, MODELS = 4, MATCHING = 0 };

static void add_taps(Channel *channel, int *count, const int32_t *plane, int wanted, bool whole) {
    static const int AROUND[] = {0, 2, 3, 25, 26, 4, 5, 6, 27, 28, 7, 8, 9, 10, 11, 12, 13,14,15,16,17,18,19};
    for (int i = 0; wanted; i++)
        if (whole || AROUND[i] < CAUSAL) channel->taps[(*count)++] = (Tap){plane, AROUND[i]}, wanted--;
}

static bool tile_prepare(Tile *tile, Buffers *buffers, int model, const uint16_t *base) {
    size_t pixels = (size_t)tile->width * (size_t)tile->height;
    tile->planar = model != MATCHING && TUNE[45];
    tile->planes = vq_allocate(buffers, pixels * 4 * (size_t)tile->channels, sizeof(int32_t));
    if (!tile->planes) return false;
    squash_fill(&tile->squash);
    for (int c = 0; c < tile->channels; c++) {
        Channel *channel = &tile->channel[c];
        Fit *fit = &channel->fit;
        channel->values = tile->planes + 4 * pixels * (size_t)c;
        channel->excess = channel->values + pixels;
        channel->errors = channel->excess + pixels;
        channel->base = base ? channel->errors + pixels : NULL;
        for (size_t i = 0; base && i < pixels; i++) channel->base[i] = min32(base[i * (size_t)tile->channels + (size_t)c], tile->peak);
        int others = c + (base != NULL);
        fit->size = model == MATCHING ? 16 : others ? TUNE[40] : TUNE[43];
        fit->run_shift = TUNE[41];
        fit->sweeps = TUNE[42];
        int each = others ? (fit->size - 1 - (model == MATCHING ? 6 : TUNE[44])) / others : 0, count = 0;
        channel->own_taps = fit->size - 1 - each * others;
        for (; count < channel->own_taps; count++) channel->taps[count] = (Tap){channel->excess, count + 2};
        for (int k = 0; k < c; k++) add_taps(channel, &count, tile->channel[k].excess, each, tile->planar && TUNE[46]);
        if (base) add_taps(channel, &count, channel->base, each, true);
        size_t runs = (size_t)(tile->width >> fit->run_shift) + 3, size = (size_t)fit->size;
        fit->moments = vq_allocate(buffers, runs * size * size, sizeof(int32_t));
        fit->starts = vq_allocate(buffers, runs * size, sizeof(int32_t));
        fit->row = -1;
        channel->haze = vq_allocate(buffers, (size_t)tile->width + 2, sizeof(int32_t));
        for (int i = 0; i < CUES; i++) channel->cue_weights[i] = TUNE[48 + i] * 1024;
        for (int k = 0; k < SCALE_CLASSES; k++)
            for (int q = 0; q < QUESTIONS; q++) channel->mixers[k][q].weights[ODDS_INPUT] = UNIT_WEIGHT;
    }
    return !buffers->failed;
}

static void tile_free(Tile *tile) {
    for (int c = 0; tile && c < MOST_CHANNELS; c++) {
        free(tile->channel[c].fit.moments);
        free(tile->channel[c].fit.starts);
        free(tile->channel[c].haze);
    }
    if (tile) free(tile->planes);
    free(tile);
}

static bool matcher_prepare(Matcher *matcher, const Tile *tile, Buffers *buffers) {
    int32_t pixels = tile->width * tile->height;
    int bits = clamp32(log_of((uint32_t)pixels) / OCTAVE + 4, 12, 20);
    matcher->shift = 32 - bits;
    matcher->colours = vq_allocate(buffers, (size_t)pixels, sizeof(Colour));
    matcher->distances = vq_allocate(buffers, (size_t)tile->width, sizeof(int32_t));
    matcher->sightings = vq_allocate(buffers, (size_t)1 << bits, sizeof(Sighting));
    matcher->counters = vq_allocate(buffers, (size_t)4 << bits, sizeof(Counter));
    matcher->recent = vq_allocate(buffers, (size_t)1 << (bits - 2), sizeof *matcher->recent);
    if (buffers->failed) return false;
    matcher->distance = tile->width;
    for (int32_t x = 0; x < tile->width; x++) matcher->distances[x] = tile->width;
    for (int turn = 0; turn < STAGES + MOST_CHANNELS; turn++)
        for (int longest = 0; longest <= ORDERS; longest++)
            for (int i = 0; i < 11; i++) matcher->mixers[turn][longest].weights[i] = UNIT_WEIGHT / 6;
    return true;
}

static void matcher_free(Matcher *matcher) {
    free(matcher->colours);
    free(matcher->distances);
    free(matcher->sightings);
    free(matcher->counters);
    free(matcher->recent);
}

INLINE bool tile_failed(const Tile *tile) { return range_overrun(&tile->coder) || tile->work > tile->most_work; }

INLINE void code_smooth(Tile *tile, uint16_t *samples, bool tuned) {
    for (int c = 0; c < tile->channels; c++)
        for (int32_t y = 0; y < tile->height && !tile_failed(tile); y++)
            for (int32_t x = 0; x < tile->width; x++) {
                tile_move(tile, x, y);
                uint16_t *sample = samples + tile->at * tile->channels + c;
                *sample = (uint16_t)sample_code(tile, c, min32(*sample, tile->peak), tuned);
            }
}

INLINE void code_matching(Tile *tile, Matcher *matcher, uint16_t *samples, bool tuned) {
    int channels = tile->channels;
    int32_t stride = tile->width * channels;
    bool same = false;
    for (int32_t y = 0; y < tile->height && !tile_failed(tile); y++) {
        uint16_t *row = samples + y * stride;
        if (y) same = tally_code(&matcher->same_row[same], &tile->coder, !memcmp(row, row - stride, 2 * (size_t)stride));
        for (int32_t x = 0; x < tile->width; x++) {
            tile_move(tile, x, y);
            Colour colour = same ? matcher->colours[tile->at - tile->width] : match_pixel(tile, matcher, colour_of(row + x * channels, channels), tuned);
            if (!same) matcher->distances[x] = matcher->distance;
            matcher->colours[tile->at] = colour;
            for (int c = 0; c < channels; c++) sample_store(tile, c, row[x * channels + c] = (uint16_t)(colour >> 16 * c));
        }
    }
}

INLINE void code_tile(Tile *tile, Matcher *matcher, uint16_t *samples, bool tuned) {
    if (matcher) code_matching(tile, matcher, samples, tuned);
    else code_smooth(tile, samples, tuned);
}

static void code_tile_portable(Tile *tile, Matcher *matcher, uint16_t *samples) { code_tile(tile, matcher, samples, false); }
AVX2 static void code_tile_avx2(Tile *tile, Matcher *matcher, uint16_t *samples) { code_tile(tile, matcher, samples, true); }

static PyObject *code(PyObject *args, bool encoding) {
    PyObject *stream_object, *samples_object, *base_object;
    int height, width, channels, peak, bound, model;
    if (!PyArg_ParseTuple(args, "OOO(iii)iii", &stream_object, &samples_object, &base_object, &height, &width, &channels, &peak, &bound, &model)) return NULL;
    Buffers buffers = {0};
    int64_t pixels = (int64_t)height * width, result = -1;
    if (!vq_require(&buffers, height > 0 && width > 0 && pixels <= MOST_TILE_PIXELS && channels > 0 && channels <= MOST_CHANNELS, "the tile's shape is out of range")) return NULL;
    vq_require(&buffers, bound >= 0 && bound <= peak && peak <= UINT16_MAX, "the peak or the bound is out of range");
    vq_require(&buffers, model >= 0 && model < MODELS, "no such model");
    uint16_t *samples = vq_write(&buffers, samples_object, U16, pixels * channels, "samples");
    const uint16_t *base = base_object == Py_None ? NULL : vq_read(&buffers, base_object, U16, pixels * channels, "base");
    uint8_t *out = encoding ? vq_write(&buffers, stream_object, U8, ANY_COUNT, "stream") : NULL;
    const uint8_t *in = encoding ? NULL : vq_read(&buffers, stream_object, U8, ANY_COUNT, "stream");
    int64_t size = vq_count(&buffers);
    Tile *tile = vq_allocate(&buffers, 1, sizeof *tile);
    Matcher matcher = {0};
    if (tile) {
        tile->height = height, tile->width = width, tile->channels = channels, tile->peak = peak, tile->bound = bound;
        tile->coder = encoding ? range_encoder(out, size) : range_decoder(in, size);
        tile->most_work = size * 4096;
    }
    if (tile && tile_prepare(tile, &buffers, model, base) && (model != MATCHING || matcher_prepare(&matcher, tile, &buffers))) {
        Py_BEGIN_ALLOW_THREADS
        (vq_avx2 ? code_tile_avx2 : code_tile_portable)(tile, model == MATCHING ? &matcher : NULL, samples);
        if (encoding) range_finish(&tile->coder);
        if (!tile_failed(tile)) result = tile->coder.position > (tile->work + 4095) / 4096 ? tile->coder.position : (tile->work + 4095) / 4096;
        Py_END_ALLOW_THREADS
    }
    matcher_free(&matcher);
    tile_free(tile);
    return vq_release_with(&buffers, result);
}

static void fill_tail(void) {
    double nu = TUNE[27] / 10.0, sum[TAIL_KNOTS] = {0}, total = 0, mean = 0;
    for (int i = 0; i < 20000; i++) { double t = (i + .5) / 200, p = pow(1 + t * t / nu, -(nu + 1) / 2); total += p, mean += p * t; }
    mean /= total;
    for (int i = 0; i < 20000; i++) { double t = (i + .5) / 200, p = pow(1 + t * t / nu, -(nu + 1) / 2);
        for (int k = 0; k < TAIL_KNOTS && t / mean > k / 4.0; k++) sum[k] += p; }
    for (int k = 0; k < TAIL_KNOTS; k++) TAIL[k] = (int32_t)(sum[k] / total * (1 << 29));
}
static PyObject *tune(PyObject *Py_UNUSED(module), PyObject *args) {
    int i, v; if (!PyArg_ParseTuple(args, "ii", &i, &v)) return NULL;
    int old = TUNE[i]; TUNE[i] = v; if (i == 27) fill_tail(); return PyLong_FromLong(old);
}
static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *args) { if (!TAIL[0]) fill_tail(); return code(args, true); }
static PyObject *decode(PyObject *Py_UNUSED(module), PyObject *args) { if (!TAIL[0]) fill_tail(); return code(args, false); }

PyMethodDef exact_methods[] = {{"encode", encode, METH_VARARGS, NULL}, {"decode", decode, METH_VARARGS, NULL}, {"tune", tune, METH_VARARGS, NULL}, {0}};
