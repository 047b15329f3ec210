/* The JPEG coder, and the examples that its codebook is trained on. */
#include "binding.h"
#include "core/jpeg/examples.h"
#include "core/jpeg/pieces.h"
#include "core/jpeg/values.h"

static VqJpegTable borrow_table(Buffers *buffers, PyObject *object) {
    const int16_t *values = vq_read(buffers, object, I16, ANY_COUNT, "a table");
    return (VqJpegTable){values, (size_t)vq_count(buffers)};
}

enum { TABLES = 6 };

static VqJpegModel borrow_model(Buffers *buffers, PyObject **objects) {
    VqJpegTable tables[TABLES];
    for (int i = 0; i < TABLES; i++) tables[i] = borrow_table(buffers, objects[i]);
    return (VqJpegModel){{tables[0], tables[1]}, {tables[2], tables[3]}, tables[4], tables[5]};
}

static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *t[TABLES], *file_object;
    int threads;
    if (!PyArg_ParseTuple(args, "(OOOOOO)Oi", t, t + 1, t + 2, t + 3, t + 4, t + 5, &file_object, &threads))
        return NULL;
    Buffers buffers = {0};
    VqBuffer parts[VQ_JPEG_PARTS] = {0};
    VqJpegModel model = borrow_model(&buffers, t);
    VqBytes file = vq_read_bytes(&buffers, file_object, "file");
    if (!buffers.failed) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, threads);
        vq_end_call(&call, vq_jpeg_encode(&model, file, parts, runner), &buffers);
    }
    PyObject *rest = vq_release_with_bytes(&buffers, &parts[0]), *result = NULL;
    if (rest)
        result = Py_BuildValue("Ny#y#y#", rest, parts[1].data, (Py_ssize_t)parts[1].size, parts[2].data,
                               (Py_ssize_t)parts[2].size, parts[3].data, (Py_ssize_t)parts[3].size);
    for (int part = 0; part < VQ_JPEG_PARTS; part++) vq_buffer_free(&parts[part]);
    return result;
}

/* The file, or with a `geometry` to fill in, its preview. */
static PyObject *decode(PyObject *args, VqGeometry *geometry) {
    PyObject *t[TABLES], *p[VQ_JPEG_PARTS];
    Py_ssize_t most_bytes;
    int threads;
    if (!PyArg_ParseTuple(args, "(OOOOOO)(OOOO)ni", t, t + 1, t + 2, t + 3, t + 4, t + 5, p, p + 1, p + 2, p + 3,
                          &most_bytes, &threads))
        return NULL;
    Buffers buffers = {0};
    VqBuffer out = {0};
    VqJpegModel model = borrow_model(&buffers, t);
    VqBytes parts[VQ_JPEG_PARTS];
    for (int part = 0; part < VQ_JPEG_PARTS; part++) parts[part] = vq_read_bytes(&buffers, p[part], "a part");
    if (vq_require(&buffers, most_bytes >= 0, "most_bytes is negative")) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, threads);
        VqStatus status = geometry ? vq_jpeg_preview(&model, parts, (size_t)most_bytes, geometry, &out, runner)
                                   : vq_jpeg_restore(&model, parts, (size_t)most_bytes, &out, runner);
        vq_end_call(&call, status, &buffers);
    }
    return vq_release_with_bytes(&buffers, &out);
}

static PyObject *restore(PyObject *Py_UNUSED(module), PyObject *args) { return decode(args, NULL); }

static PyObject *preview(PyObject *Py_UNUSED(module), PyObject *args) {
    VqGeometry geometry;
    PyObject *samples = decode(args, &geometry);
    return samples ? Py_BuildValue("N(iii)", samples, geometry.height, geometry.width, geometry.channels) : NULL;
}

static PyObject *examples(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *file_object, *halving_object;
    int component, stride;
    if (!PyArg_ParseTuple(args, "OOii", &file_object, &halving_object, &component, &stride)) return NULL;
    Buffers buffers = {0};
    VqBuffer rows = {0};
    VqBytes file = vq_read_bytes(&buffers, file_object, "file");
    const int16_t *halving = vq_read(&buffers, halving_object, I16, HALVING_WEIGHTS, "halving");
    if (vq_require(&buffers, component >= 0 && stride > 0, "the component or the stride is out of range")) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, 1);
        vq_end_call(&call, jpeg_collect_examples(file, halving, component, stride, runner, &rows), &buffers);
    }
    return vq_release_with_bytes(&buffers, &rows);
}

static PyObject *layout(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
#define NAMED(constant) {#constant, constant}
    static const struct {
        const char *name;
        long value;
    } constants[] = {
        NAMED(LANES), NAMED(WINDOW), NAMED(CAUSAL), NAMED(PLANE_ROWS),
        NAMED(CONTEXT_ROWS), NAMED(ROW_HERE), NAMED(ROW_LEFT), NAMED(ROW_ABOVE),
        NAMED(ROW_NEAR), NAMED(ROW_ABOVE_LEFT), NAMED(ROW_ABOVE_RIGHT), NAMED(ROW_WIDE),
        NAMED(ROW_LOG_STEP), NAMED(ROW_MEANS), NAMED(ROW_SLOPE), NAMED(ROW_AGREEMENT),
        NAMED(ROW_HAS_LEFT), NAMED(ROW_HAS_ABOVE), NAMED(ROW_IS_BLOCK), NAMED(ROW_ZERO),
        NAMED(SCALES), NAMED(SHAPES), NAMED(OFFSETS), NAMED(NODES),
    };
#undef NAMED
    PyObject *named = PyDict_New();
    for (size_t i = 0; named && i < sizeof constants / sizeof *constants; i++) {
        PyObject *value = PyLong_FromLong(constants[i].value);
        if (!value || PyDict_SetItemString(named, constants[i].name, value) < 0) Py_CLEAR(named);
        Py_XDECREF(value);
    }
    return named;
}

PyMethodDef jpeg_methods[] = {
    {"encode", encode, METH_VARARGS, NULL},
    {"restore", restore, METH_VARARGS, NULL},
    {"preview", preview, METH_VARARGS, NULL},
    {"examples", examples, METH_VARARGS, NULL},
    {"layout", layout, METH_NOARGS, NULL},
    {0},
};
