/* The core's trellis coder, as trellis.pyi declares it. */
#include "binding.h"
#include "core/trellis/model.h"
#include "kernels/recorder.h"

static const char MODEL[] = "vqtool.native.trellis.Model";
static const char ELEMENT_CODES[] = "BbHhIi"; /* the struct module's, in the order of VqElement */

static void free_model(PyObject *capsule) { vq_trellis_free(PyCapsule_GetPointer(capsule, MODEL)); }

/* Keeps the view, which the caller releases if it has an object. */
static bool describe(PyObject *name, PyObject *array, VqTable *table, Py_buffer *view) {
    if (!(table->name = PyUnicode_AsUTF8AndSize(name, NULL))) return false;
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0) return false;
    const char *code = strlen(view->format) == 1 ? strchr(ELEMENT_CODES, view->format[0]) : NULL;
    if (!code || view->ndim > VQ_MOST_DIMENSIONS || (uintptr_t)view->buf % (size_t)view->itemsize)
        return PyErr_Format(PyExc_ValueError, "the table %R must hold aligned integers of up to 32 bits", name);
    table->element = (VqElement)(code - ELEMENT_CODES), table->dimensions = view->ndim, table->data = view->buf;
    for (int i = 0; i < view->ndim; i++) table->shape[i] = view->shape[i];
    return true;
}

static PyObject *load_tables(const VqTable *tables, size_t count, int version) {
    VqTrellisModel *model;
    char culprit[VQ_NAME_BYTES];
    VqStatus status = vq_trellis_load(tables, count, version, &model, culprit);
    if (status.code == VQ_ERROR_MEMORY) return PyErr_NoMemory();
    if (status.code) return PyErr_Format(PyExc_ValueError, "its table '%s' %s", culprit, status.cause);
    PyObject *capsule = PyCapsule_New(model, MODEL, free_model);
    if (!capsule) vq_trellis_free(model);
    return capsule;
}

static PyObject *load(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *arrays, *name, *array;
    int version;
    if (!PyArg_ParseTuple(args, "O!i", &PyDict_Type, &arrays, &version)) return NULL;
    Buffers buffers = {0};
    size_t room = (size_t)PyDict_Size(arrays), count = 0;
    VqTable *tables = vq_allocate(&buffers, room, sizeof *tables);
    Py_buffer *views = vq_allocate(&buffers, room, sizeof *views);
    for (Py_ssize_t at = 0; !buffers.failed && count < room && PyDict_Next(arrays, &at, &name, &array); count++)
        buffers.failed = !describe(name, array, &tables[count], &views[count]);
    PyObject *model = buffers.failed ? NULL : load_tables(tables, count, version);
    while (count--)
        if (views[count].obj) PyBuffer_Release(&views[count]);
    free(tables), free(views);
    return model;
}

static int read_model(PyObject *capsule, void *model) {
    return (*(void **)model = PyCapsule_GetPointer(capsule, MODEL)) != NULL;
}

static int read_geometry(PyObject *tuple, void *to) {
    VqGeometry *geometry = to;
    return PyArg_Parse(tuple, "(iiii)", &geometry->width, &geometry->height, &geometry->channels, &geometry->peak);
}

static const void *read_reference(Buffers *buffers, PyObject *reference, VqGeometry geometry) {
    if (reference == Py_None) return NULL;
    return vq_read_samples(buffers, reference, geometry, (int64_t)geometry.width * geometry.height, "reference");
}

static PyObject *layer_count(PyObject *Py_UNUSED(module), PyObject *args) {
    VqGeometry geometry;
    if (!PyArg_ParseTuple(args, "ii", &geometry.width, &geometry.height)) return NULL;
    if (geometry.width < 1 || geometry.height < 1)
        return PyErr_Format(PyExc_ValueError, "a picture has at least one pixel");
    return PyLong_FromLong(vq_trellis_layer_count(geometry));
}

static PyObject *decode(PyObject *Py_UNUSED(module), PyObject *args) {
    const VqTrellisModel *model;
    VqGeometry geometry;
    VqTrellisDecodeOptions options = {0};
    VqRegion *region = &options.region;
    PyObject *layer_objects, *samples_object, *reference = Py_None;
    int threads;
    if (!PyArg_ParseTuple(args, "O&O&O!i(iiii)Oi|O", read_model, &model, read_geometry, &geometry, &PyTuple_Type,
                          &layer_objects, &options.scale, &region->x, &region->y, &region->width, &region->height,
                          &samples_object, &threads, &reference))
        return NULL;
    Buffers buffers = {0};
    VqBytes layers[VQ_TRELLIS_MOST_LAYERS];
    Py_ssize_t count = PyTuple_Size(layer_objects), size;
    vq_require(&buffers, count <= VQ_TRELLIS_MOST_LAYERS, "there are too many layers");
    for (Py_ssize_t i = 0; !buffers.failed && i < count; i++) {
        char *data;
        buffers.failed = PyBytes_AsStringAndSize(PyTuple_GetItem(layer_objects, i), &data, &size) < 0;
        if (!buffers.failed) layers[i] = (VqBytes){(const uint8_t *)data, (size_t)size};
    }
    void *samples =
        vq_write_samples(&buffers, samples_object, geometry, (int64_t)region->width * region->height, "samples");
    options.reference = read_reference(&buffers, reference, geometry);
    if (!buffers.failed) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, threads);
        vq_end_call(&call, vq_trellis_decode(model, geometry, layers, (int)count, &options, samples, runner),
                    &buffers);
    }
    return vq_release(&buffers);
}

static Observer *borrow_recorder(Buffers *buffers, PyObject *arrays, Recorder *recorder) {
    PyObject *records, *inputs, *runs;
    if (buffers->failed || (buffers->failed = !PyArg_Parse(arrays, "(OOO)", &records, &inputs, &runs))) return NULL;
    recorder->records = vq_write(buffers, records, I32, ANY_COUNT, "records");
    recorder->capacity = vq_count(buffers) / (int64_t)(sizeof(Record) / sizeof(int32_t));
    recorder->inputs = vq_write(buffers, inputs, I16, ANY_COUNT, "inputs");
    recorder->width = recorder->capacity ? vq_count(buffers) / recorder->capacity : 0;
    recorder->runs = vq_write(buffers, runs, I64, sizeof(RunCounts) / sizeof(int64_t), "runs");
    return recorder_begin(recorder);
}

/* Frees the buffers. */
static PyObject *take_layers(VqBuffer *layers, int count) {
    PyObject *tuple = PyTuple_New(count);
    for (int i = 0; i < count; i++) {
        PyObject *bytes = tuple ? vq_take_bytes(&layers[i]) : NULL;
        if (!bytes || PyTuple_SetItem(tuple, i, bytes) < 0) Py_CLEAR(tuple);
        vq_buffer_free(&layers[i]);
    }
    return tuple;
}

static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *args, PyObject *keywords) {
    static char *names[] = {"", "", "", "step", "axes", "threads", "decoded", "recorder", "reference", NULL};
    const VqTrellisModel *model;
    VqGeometry geometry;
    VqTrellisEncodeOptions options = {0};
    PyObject *samples_object, *axes_object, *decoded = Py_None, *arrays = Py_None, *reference = Py_None;
    int threads;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O&O&OdOi|OOO", names, read_model, &model, read_geometry,
                                     &geometry, &samples_object, &options.step, &axes_object, &threads, &decoded,
                                     &arrays, &reference))
        return NULL;
    Buffers buffers = {0};
    Recorder recorder = {0};
    int64_t pixels = (int64_t)geometry.width * geometry.height;
    const void *samples = vq_read_samples(&buffers, samples_object, geometry, pixels, "samples");
    const int8_t *axes = vq_read(&buffers, axes_object, I8, sizeof options.axes, "axes");
    options.reference = read_reference(&buffers, reference, geometry);
    if (decoded != Py_None) options.decoded = vq_write_samples(&buffers, decoded, geometry, pixels, "decoded");
    if (arrays != Py_None) options.observer = borrow_recorder(&buffers, arrays, &recorder);
    VqBuffer layers[VQ_TRELLIS_MOST_LAYERS] = {0};
    if (!buffers.failed) {
        memcpy(options.axes, axes, sizeof options.axes);
        Call call;
        VqRunner *runner = vq_begin_call(&call, threads);
        vq_end_call(&call, vq_trellis_encode(model, geometry, samples, &options, layers, runner), &buffers);
    }
    if (!buffers.failed) {
        PyObject *tuple = take_layers(layers, vq_trellis_layer_count(geometry));
        return vq_release_with_values(&buffers, "NL", tuple, (long long)recorder.closed);
    }
    for (int i = 0; i < VQ_TRELLIS_MOST_LAYERS; i++)
        vq_buffer_free(&layers[i]); /* a signal may have come as it ended */
    return vq_release(&buffers);
}

#define NAMED(constant) {#constant, constant}

static PyObject *constant(PyObject *Py_UNUSED(module), PyObject *args) {
    static const struct {
        const char *name;
        long value;
    } CONSTANTS[] = {
        NAMED(STEP),           NAMED(CHANNELS),
        NAMED(SUBBANDS),       NAMED(PASSES),
        NAMED(TIERS),          NAMED(REACH),
        NAMED(SIDE_INPUTS),    NAMED(PAIRS),
        NAMED(SCALES),         NAMED(SCALES_PER_OCTAVE),
        NAMED(SHAPES),         NAMED(BUSY_CLASSES),
        NAMED(QUIET_KINDS),    NAMED(CLASSES),
        NAMED(SYMBOLS),        NAMED(RUN_SPANS),
        NAMED(EYE_LEVELS),     NAMED(TRAINED_POINTS),
        NAMED(CURVE_KNOTS),    NAMED(CURVE_TOP),
        NAMED(GAINED_LEVELS),  NAMED(CONTRAST_FRACTION),
        NAMED(PARENT),         NAMED(PARENT_NEAR),
        NAMED(FAMILY),         NAMED(TEXTURE),
        NAMED(WIDE),           NAMED(DETAIL),
        NAMED(VALUE),          NAMED(MAGNITUDE),
        NAMED(NEAR),           NAMED(SHARED_PLANES),
        NAMED(CHANNEL_PLANES), NAMED(WEIGHT_FRACTION),
    };
    const char *name;
    if (!PyArg_ParseTuple(args, "s", &name)) return NULL;
    for (size_t i = 0; i < sizeof CONSTANTS / sizeof *CONSTANTS; i++)
        if (!strcmp(name, CONSTANTS[i].name)) return PyLong_FromLong(CONSTANTS[i].value);
    return PyErr_Format(PyExc_KeyError, "%s", name);
}

PyMethodDef trellis_methods[] = {
    {"load", load, METH_VARARGS, NULL},
    {"layer_count", layer_count, METH_VARARGS, NULL},
    {"decode", decode, METH_VARARGS, NULL},
    {"encode", (PyCFunction)(void (*)(void))encode, METH_VARARGS | METH_KEYWORDS, NULL},
    {"constant", constant, METH_VARARGS, NULL},
    {0},
};
