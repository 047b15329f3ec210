/* Checks a codebook's tables and lays them out as a Model. Whatever passes is safe to code with. */
#include "strip.h"

static const char CAPSULE[] = "vqtool.native.strip.Model";

enum { MOST_SHIFT = 16, ACTIVITY_WEIGHT = 256 };

typedef struct {
    const int16_t *sizes, *weights, *doubts;
    const int8_t *taps, *offsets;
    const uint8_t *activity, *shifts;
    const uint16_t *frequencies, *quiet_limits, *run_chances;
    int depth;
} Tables;

static void lay_out_network(Network *network, const Tables *tables, const int16_t *weights, int16_t *packed) {
    const int16_t *sizes = tables->sizes;
    network->depth = tables->depth;
    dense_init(&network->filters, sizes[0], sizes[2], weights, NULL, packed);
    int at = sizes[0] * sizes[2];
    for (int i = 0; i < tables->depth; i++) {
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

static bool lay_out_pass(Model *model, const Tables *tables, int index) {
    Pass *pass = &model->passes[index];
    int channel = index / (SUBBANDS * PHASES), watched = model->unsigned_inputs - SIDE_INPUTS, sum = 0;
    int end_plane = plane_of(channel + 1, 0);
    const Tap *signed_taps = (const Tap *)tables->taps + index * (model->signed_inputs + watched + PAIRS);
    const Tap *unsigned_taps = signed_taps + model->signed_inputs, *pairs = unsigned_taps + watched;
    for (int i = 0; i < watched; i++) {
        if (!tap_is_sound(pass->unsigned_taps[i] = unsigned_taps[i], 0, end_plane)) return false;
        uint8_t weight = tables->activity[index * watched + i];
        if (weight)
            pass->activity[pass->watched].tap = unsigned_taps[i], pass->activity[pass->watched++].weight = weight;
        sum += weight;
    }
    /* Each earlier channel's guess takes the place of one signed tap, from the end. */
    return sum <= ACTIVITY_WEIGHT &&
           lay_out_taps(&pass->signed_taps, signed_taps, model->signed_inputs - channel, 0, end_plane) &&
           (!channel || lay_out_taps(&pass->pairs, pairs, PAIRS, plane_of(channel, 0), end_plane));
}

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

static bool lay_out(Model *model, const Tables *tables, int64_t per_pass) {
    model->signed_inputs = tables->sizes[0];
    model->unsigned_inputs = tables->sizes[1];
    memcpy(model->weights, tables->weights, (size_t)(PASSES * per_pass) * sizeof *model->weights);
    memcpy(model->quiet_limits, tables->quiet_limits, sizeof model->quiet_limits);
    memcpy(model->run_chances, tables->run_chances, sizeof model->run_chances);
    for (int i = 1; i < QUIET_KINDS; i++)
        if (model->quiet_limits[i] < model->quiet_limits[i - 1]) return false;
    for (size_t i = 0; i < sizeof model->run_chances / sizeof(uint16_t); i++)
        if (!tables->run_chances[i]) return false;
    for (int i = 0; i < PASSES; i++) {
        int16_t *weights = model->weights + i * per_pass;
        lay_out_network(&model->passes[i].network, tables, weights, weights + PASSES * per_pass);
        if (!lay_out_pass(model, tables, i)) return false;
    }
    for (int byte = 0; byte < 256; byte++)
        for (int bit = 0, found = 0; bit < 8; bit++)
            if (byte >> bit & 1) model->set_bits[byte][found++] = (uint8_t)(2 * bit);
    for (int i = 0; i < CLASSES; i++)
        if (!lay_out_class(&model->classes[i], tables, i)) return false;
    return true;
}

static void free_model(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, CAPSULE)); }

const Model *model_in(PyObject *capsule) { return PyCapsule_GetPointer(capsule, CAPSULE); }

PyObject *compile_model(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *sizes, *taps, *activity, *weights, *frequencies, *offsets, *shifts, *doubts, *quiet_limits,
        *run_chances;
    if (!PyArg_ParseTuple(args, "OOOOOOOOOO", &sizes, &taps, &activity, &weights, &frequencies, &offsets, &shifts,
                          &doubts, &quiet_limits, &run_chances))
        return NULL;
    Buffers buffers = {0};
    Tables tables = {.sizes = vq_read(&buffers, sizes, I16, ANY_COUNT, "sizes")};
    int64_t depth = vq_count(&buffers) - FIXED_SIZES;
    if (!vq_require(&buffers, sizes_are_sound(tables.sizes, depth), "its network's sizes are out of range"))
        return vq_release(&buffers);
    tables.depth = (int)depth;
    int64_t per_pass = count_weights(tables.sizes, tables.depth), watched = tables.sizes[1] - SIDE_INPUTS;
    tables.taps = vq_read(&buffers, taps, I8, PASSES * (tables.sizes[0] + watched + PAIRS) * 3, "taps");
    tables.activity = vq_read(&buffers, activity, U8, PASSES * watched, "activity");
    tables.weights = vq_read(&buffers, weights, I16, PASSES * per_pass, "weights");
    tables.frequencies = vq_read(&buffers, frequencies, U16, CLASSES * 2 * SYMBOLS, "frequencies");
    tables.offsets = vq_read(&buffers, offsets, I8, CLASSES * 2 * TRAINED_POINTS, "offsets");
    tables.shifts = vq_read(&buffers, shifts, U8, CLASSES, "shifts");
    tables.doubts = vq_read(&buffers, doubts, I16, CLASSES, "doubts");
    tables.quiet_limits = vq_read(&buffers, quiet_limits, U16, QUIET_KINDS, "quiet_limits");
    tables.run_chances =
        vq_read(&buffers, run_chances, U16, RUN_LEVELS * 2 * QUIET_KINDS * RUN_SPANS, "run_chances");
    Model *model =
        vq_allocate(&buffers, 1, sizeof *model + (size_t)(2 * PASSES * per_pass) * sizeof *model->weights);
    vq_require(&buffers, model && lay_out(model, &tables, per_pass), "a table has values out of range");
    PyObject *released = vq_release(&buffers);
    PyObject *capsule = released ? PyCapsule_New(model, CAPSULE, free_model) : NULL;
    Py_XDECREF(released);
    if (!capsule) free(model);
    return capsule;
}
