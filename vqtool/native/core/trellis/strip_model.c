/* Checks a codebook's tables and lays them out as a Model and Predictors. Whatever passes is safe to code with. */
#include "bindings/binding.h"
#include "strip.h"

static const char MODEL[] = "vqtool.native.strip.Model", PREDICTOR[] = "vqtool.native.strip.Predictor";
static const char OUT_OF_RANGE[] = "a table has values out of range";

enum { MOST_SHIFT = 16, ACTIVITY_WEIGHT = 256 };

static void free_capsule(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))); }

/* Gives the buffers back, and `memory` to a capsule; after a failure, frees it. */
static PyObject *release_into_capsule(Buffers *buffers, void *memory, const char *name) {
    PyObject *released = vq_release(buffers);
    PyObject *capsule = released ? PyCapsule_New(memory, name, free_capsule) : NULL;
    Py_XDECREF(released);
    if (!capsule) free(memory);
    return capsule;
}

const Model *model_in(PyObject *capsule) { return PyCapsule_GetPointer(capsule, MODEL); }
const Predictor *predictor_in(PyObject *capsule) { return PyCapsule_GetPointer(capsule, PREDICTOR); }

static void lay_out_network(Network *network, const int16_t *sizes, int depth, const int16_t *weights,
                            int16_t *packed) {
    network->depth = depth;
    dense_init(&network->filters, sizes[0], sizes[2], weights, NULL, packed);
    int at = sizes[0] * sizes[2];
    for (int i = 0; i < depth; i++) {
        int inputs = layer_inputs(sizes, i), outputs = sizes[FIXED_SIZES + i];
        dense_init(&network->layers[i], inputs, outputs, weights + at, weights + at + inputs * outputs,
                   packed + at);
        at += (inputs + 1) * outputs;
    }
}

static bool tap_is_sound(Tap tap, int first_plane, int end_plane) {
    return tap.plane >= first_plane && tap.plane < end_plane && abs(tap.dy) <= REACH && abs(tap.dx) <= REACH;
}

static bool lay_out_taps(Gather *gather, const Tap *taps, int count, int first_plane, int end_plane) {
    for (int i = 0, length = 0; i < count; i++) {
        Tap tap = taps[i];
        if (!tap_is_sound(tap, first_plane, end_plane)) return false;
        bool follows =
            i && tap.plane == taps[i - 1].plane && tap.dy == taps[i - 1].dy && tap.dx == taps[i - 1].dx + 1;
        length = follows && length < RUN ? length + 1 : 1;
        if (length == 1) gather->runs[gather->count].tap = tap, gather->runs[gather->count++].input = (uint8_t)i;
    }
    return true;
}

static bool lay_out_pass(const Predictor *predictor, Pass *pass, const Tap *signed_taps, const uint8_t *activity) {
    int channel = predictor->channel, watched = predictor->unsigned_inputs - SIDE_INPUTS, sum = 0;
    int end_plane = plane_of(channel + 1, 0);
    const Tap *unsigned_taps = signed_taps + predictor->signed_inputs, *pairs = unsigned_taps + watched;
    for (int i = 0; i < watched; i++) {
        if (!tap_is_sound(pass->unsigned_taps[i] = unsigned_taps[i], 0, end_plane)) return false;
        if (activity[i]) pass->activity[pass->watched++] = (WeightedTap){unsigned_taps[i], activity[i]};
        sum += activity[i];
    }
    /* Each earlier channel's guess takes the place of one signed tap, from the end. */
    return sum <= ACTIVITY_WEIGHT &&
           lay_out_taps(&pass->signed_taps, signed_taps, predictor->signed_inputs - channel, 0, end_plane) &&
           (!channel || lay_out_taps(&pass->pairs, pairs, PAIRS, plane_of(channel, 0), end_plane));
}

PyObject *compile_predictor(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *size_table, *tap_table, *activity_table, *weight_table;
    int channel;
    if (!PyArg_ParseTuple(args, "iOOOO", &channel, &size_table, &tap_table, &activity_table, &weight_table))
        return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, channel >= 0 && channel < CHANNELS, "there is no such channel");
    const int16_t *sizes = vq_read(&buffers, size_table, I16, ANY_COUNT, "sizes");
    int64_t depth = vq_count(&buffers) - FIXED_SIZES;
    if (!vq_require(&buffers, sizes_are_sound(sizes, depth), "its network's sizes are out of range"))
        return vq_release(&buffers);
    int per_pass = count_weights(sizes, (int)depth), watched = sizes[1] - SIDE_INPUTS;
    int tap_count = sizes[0] + watched + PAIRS;
    const Tap *taps = vq_read(&buffers, tap_table, I8, PASSES * tap_count * 3, "taps");
    const uint8_t *activity = vq_read(&buffers, activity_table, U8, PASSES * watched, "activity");
    const int16_t *weights = vq_read(&buffers, weight_table, I16, PASSES * per_pass, "weights");
    size_t weight_bytes = (size_t)(PASSES * per_pass) * sizeof *weights;
    Predictor *predictor = vq_allocate_lines(&buffers, sizeof *predictor + 2 * weight_bytes);
    if (!predictor) return vq_release(&buffers);
    predictor->channel = channel, predictor->signed_inputs = sizes[0], predictor->unsigned_inputs = sizes[1];
    memcpy(predictor->weights, weights, weight_bytes);
    for (int i = 0; i < PASSES; i++) {
        Pass *pass = &predictor->passes[i];
        int16_t *own = predictor->weights + i * per_pass;
        lay_out_network(&pass->network, sizes, (int)depth, own, own + PASSES * per_pass);
        bool fits = lay_out_pass(predictor, pass, taps + i * tap_count, activity + i * watched);
        vq_require(&buffers, fits, OUT_OF_RANGE);
    }
    return release_into_capsule(&buffers, predictor, PREDICTOR);
}

typedef struct {
    const uint16_t *frequencies, *quiet_limits, *run_chances;
    const int8_t *offsets;
    const uint8_t *shifts;
    const int16_t *doubts;
} Tables;

static bool lay_out_class(Class *class, const Tables *tables, int index) {
    class->shift = tables->shifts[index];
    class->doubt = tables->doubts[index];
    for (int quantiser = 0; quantiser < 2; quantiser++) {
        int32_t end = 0, row = 2 * index + quantiser;
        for (int symbol = 0; symbol < SYMBOLS; symbol++) {
            uint16_t frequency = tables->frequencies[row * SYMBOLS + symbol];
            if (!frequency) return false;
            class->ends[quantiser][symbol] = (uint16_t)(end += frequency);
        }
        if (end != CERTAIN) return false;
        for (int i = 0; i < TRAINED_POINTS; i++) {
            class->offsets[quantiser][i + 1] = tables->offsets[row * TRAINED_POINTS + i];
            if (abs(class->offsets[quantiser][i + 1]) >= STEP / 2) return false;
        }
    }
    return class->shift <= MOST_SHIFT && class->doubt >= 0;
}

static bool lay_out_model(Model *model, const Tables *tables) {
    memcpy(model->quiet_limits, tables->quiet_limits, sizeof model->quiet_limits);
    memcpy(model->run_chances, tables->run_chances, sizeof model->run_chances);
    for (int i = 0; i < TIERS * CHANNELS * QUIET_KINDS; i++)
        if (i % QUIET_KINDS && tables->quiet_limits[i] < tables->quiet_limits[i - 1]) return false;
    for (size_t i = 0; i < sizeof model->run_chances / sizeof(uint16_t); i++)
        if (!tables->run_chances[i]) return false;
    for (int byte = 0; byte < 256; byte++)
        for (int bit = 0, found = 0; bit < 8; bit++)
            if (byte >> bit & 1) model->set_bits[byte][found++] = (uint8_t)(2 * bit);
    for (int i = 0; i < CLASSES; i++)
        if (!lay_out_class(&model->classes[i], tables, i)) return false;
    return true;
}

PyObject *compile_model(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *frequencies, *offsets, *shifts, *doubts, *quiet_limits, *run_chances;
    if (!PyArg_ParseTuple(args, "OOOOOO", &frequencies, &offsets, &shifts, &doubts, &quiet_limits, &run_chances))
        return NULL;
    Buffers buffers = {0};
    Tables tables;
    tables.frequencies = vq_read(&buffers, frequencies, U16, CLASSES * 2 * SYMBOLS, "frequencies");
    tables.offsets = vq_read(&buffers, offsets, I8, CLASSES * 2 * TRAINED_POINTS, "offsets");
    tables.shifts = vq_read(&buffers, shifts, U8, CLASSES, "shifts");
    tables.doubts = vq_read(&buffers, doubts, I16, CLASSES, "doubts");
    tables.quiet_limits = vq_read(&buffers, quiet_limits, U16, TIERS * CHANNELS * QUIET_KINDS, "quiet_limits");
    tables.run_chances = vq_read(&buffers, run_chances, U16, TIERS * 2 * QUIET_KINDS * RUN_SPANS, "run_chances");
    Model *model = vq_allocate(&buffers, 1, sizeof *model);
    vq_require(&buffers, model && lay_out_model(model, &tables), OUT_OF_RANGE);
    return release_into_capsule(&buffers, model, MODEL);
}
