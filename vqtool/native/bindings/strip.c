/* The functions that Python calls: they check a strip's buffers, and find it memory to work in. */
#include "binding.h"
#include "core/trellis/strip.h"

enum { LARGEST_PLANE = 1 << 28, LARGEST_STEP = 1 << 30, MOST_HALO = 8, MOST_LEVELS = 32, SPARE = 4 * LANES };

/* Hands out one allocation in pieces. With no memory yet, it only adds up their sizes. */
typedef struct {
    char *memory;
    size_t used;
} Arena;

static void *take(Arena *arena, size_t count, size_t size) {
    void *piece = arena->memory ? arena->memory + arena->used : NULL;
    arena->used += (count * size + LINE - 1) / LINE * LINE;
    return piece;
}

static void share_out(Strip *strip, Arena *arena) {
    size_t down = (size_t)(strip->rows + 1) / 2, points = down * (size_t)((strip->columns + 1) / 2) + SPARE;
    strip->zeros =
        take(arena, (size_t)((1 + plane_of(strip->channels, 0)) * strip->plane_size) + SPARE, sizeof(int16_t));
    strip->scratch = take(arena, (size_t)strip->stride + SPARE, sizeof(int32_t));
    strip->kinds = take(arena, points, sizeof *strip->kinds);
    strip->row_counts = take(arena, down, sizeof *strip->row_counts);
    strip->places = take(arena, points, sizeof *strip->places);
    strip->outlets = take(arena, points, sizeof *strip->outlets);
    strip->means = take(arena, points, sizeof *strip->means);
    strip->classes = take(arena, points, sizeof *strip->classes);
    Search *search = strip->search;
    if (!search) return;
    search->targets = take(arena, points, sizeof *search->targets);
    search->candidates = take(arena, points, sizeof *search->candidates);
    search->branches = take(arena, points, sizeof *search->branches);
    search->decisions = take(arena, decision_words(points), sizeof *search->decisions);
    search->parities = take(arena, points, sizeof *search->parities);
}

/* Returns what code_strip does. */
static int run(Buffers *buffers, Strip *strip) {
    Arena arena = {0};
    if (buffers->failed) return 0;
    share_out(strip, &arena);
    char *memory = malloc(arena.used + LINE);
    if (!memory) {
        PyErr_NoMemory();
        buffers->failed = true;
        return 0;
    }
    arena = (Arena){.memory = memory + (-(uintptr_t)memory & (LINE - 1))};
    share_out(strip, &arena);
    int filled;
    Py_BEGIN_ALLOW_THREADS
    filled = code_strip(strip);
    free(memory);
    Py_END_ALLOW_THREADS
    return filled;
}

/* Fills in what encoding and decoding share, from the tuple that strip.pyi calls a Place. */
static void locate(Buffers *buffers, Strip *strip, PyObject *place) {
    PyObject *model, *predictors[CHANNELS], *low, *parents, *magnitudes, *bands;
    buffers->failed =
        !PyArg_ParseTuple(place, "O(OOO)iii(iii)(iiii)OOOO", &model, &predictors[0], &predictors[1], &predictors[2],
                          &strip->level, &strip->step, &strip->log_step, &strip->channels, &strip->height,
                          &strip->width, &strip->top, &strip->rows, &strip->above, &strip->below, &low, &parents,
                          &magnitudes, &bands) ||
        !(strip->model = model_in(model));
    for (int channel = 0; channel < CHANNELS && !buffers->failed; channel++) {
        const Predictor *predictor = strip->predictors[channel] = predictor_in(predictors[channel]);
        buffers->failed = !predictor;
        vq_require(buffers, predictor && predictor->channel == channel, "a predictor is for another channel");
    }
    strip->tier = min32(strip->level, TIERS - 1);
    int64_t rows = ((int64_t)strip->height + 1) / 2, columns = ((int64_t)strip->width + 1) / 2;
    int64_t stride = (columns + REACH + LANES - 1) / LANES * LANES;
    vq_require(buffers,
               strip->level >= 0 && strip->level < MOST_LEVELS && strip->step >= STEP &&
                   strip->step <= LARGEST_STEP,
               "the level or the step is out of range");
    vq_require(buffers,
               (strip->channels == 1 || strip->channels == CHANNELS) && strip->height > 0 && strip->width > 0 &&
                   strip->height <= LARGEST_PLANE && strip->top >= 0 && strip->rows > 0 &&
                   (int64_t)strip->top + strip->rows <= rows && min32(strip->above, strip->below) >= 0 &&
                   max32(strip->above, strip->below) <= MOST_HALO,
               "the strip must lie within the level");
    if (!vq_require(buffers, ((int64_t)strip->rows + 2 * REACH) * stride <= LARGEST_PLANE,
                    "the strip is too large"))
        return;
    strip->columns = (int)columns, strip->stride = (int)stride;
    strip->plane_size = (strip->rows + 2 * REACH) * stride + LANES;
    int64_t subbands = strip->channels * SUBBANDS;
    strip->low = vq_read(buffers, low, I32, strip->channels * rows * columns, "low");
    if (parents != Py_None)
        strip->parents =
            vq_read(buffers, parents, I16, subbands * ((rows + 1) / 2) * ((columns + 1) / 2), "parents");
    if (magnitudes != Py_None)
        strip->magnitudes = vq_write(buffers, magnitudes, I16, subbands * rows * columns, "magnitudes");
    strip->bands =
        vq_write(buffers, bands, I32, subbands * (strip->above + strip->rows + strip->below) * columns, "bands");
}

static PyObject *decode(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *place, *data;
    if (!PyArg_ParseTuple(args, "O!O", &PyTuple_Type, &place, &data)) return NULL;
    Buffers buffers = {0};
    Strip strip = {0};
    locate(&buffers, &strip, place);
    const uint8_t *bytes = vq_read(&buffers, data, U8, ANY_COUNT, "data");
    strip.coder = range_decoder(bytes, vq_count(&buffers));
    int filled = run(&buffers, &strip);
    return vq_release_with(&buffers, range_overrun(&strip.coder) ? -1 : filled);
}

static void borrow_recorder(Buffers *buffers, const Strip *strip, Recorder *recorder, PyObject *arrays) {
    PyObject *records, *inputs, *runs;
    if (!vq_require(buffers, PyTuple_Check(arrays), "the recorder must be a tuple")) return;
    buffers->failed = !PyArg_ParseTuple(arrays, "OOiO", &records, &inputs, &recorder->width, &runs);
    for (int channel = 0; channel < strip->channels; channel++) {
        const Predictor *predictor = strip->predictors[channel];
        if (!vq_require(buffers, recorder->width >= predictor->signed_inputs + predictor->unsigned_inputs,
                        "the recorder's rows are too short"))
            return;
    }
    recorder->records = vq_write(buffers, records, I32, ANY_COUNT, "records");
    recorder->capacity = vq_count(buffers) / (int64_t)(sizeof(Record) / sizeof(int32_t));
    recorder->inputs = vq_write(buffers, inputs, I16, recorder->capacity * recorder->width, "inputs");
    recorder->runs = vq_write(buffers, runs, I64, TIERS * 2 * QUIET_KINDS * RUN_SPANS * 2, "runs");
}

static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *place, *original, *bits, *out, *recorder_arrays;
    Search search = {0};
    int32_t *thresholds = search.quiet_thresholds;
    if (!PyArg_ParseTuple(args, "O!OO(iiiii)OO", &PyTuple_Type, &place, &original, &bits, &search.rate_weight,
                          &search.least_gain, &thresholds[0], &thresholds[1], &thresholds[2], &out,
                          &recorder_arrays))
        return NULL;
    Buffers buffers = {0};
    Strip strip = {.search = &search};
    Recorder recorder = {0};
    locate(&buffers, &strip, place);
    if (!vq_require(&buffers, search.rate_weight >= 0 && search.rate_weight < 1 << 12,
                    "the rate's weight is out of range"))
        return vq_release(&buffers);
    for (int kind = 0; kind < QUIET_KINDS; kind++)
        vq_require(&buffers, thresholds[kind] > 0, "a threshold must be positive");
    search.bands = vq_read(&buffers, original, I32, (int64_t)strip.channels * SUBBANDS * strip.rows * strip.columns,
                           "original");
    search.bits = vq_read(&buffers, bits, U16, CLASSES * 2 * SYMBOLS, "bits");
    if (recorder_arrays != Py_None)
        borrow_recorder(&buffers, &strip, search.recorder = &recorder, recorder_arrays);
    uint8_t *bytes = vq_write(&buffers, out, U8, ANY_COUNT, "out");
    vq_require(&buffers, vq_count(&buffers) > 0, "there must be room for the stream");
    strip.coder = range_encoder(bytes, vq_count(&buffers));
    int filled = run(&buffers, &strip);
    if (filled) range_finish(&strip.coder);
    vq_require(&buffers, !range_overrun(&strip.coder), "there must be room for the stream");
    PyObject *released = vq_release(&buffers);
    if (!released) return NULL;
    Py_DECREF(released);
    return Py_BuildValue("iLL", filled, filled ? (long long)strip.coder.position : 0LL, (long long)recorder.count);
}

PyMethodDef strip_methods[] = {
    {"compile_model", compile_model, METH_VARARGS, NULL},
    {"compile_predictor", compile_predictor, METH_VARARGS, NULL},
    {"encode", encode, METH_VARARGS, NULL},
    {"decode", decode, METH_VARARGS, NULL},
    {0},
};
