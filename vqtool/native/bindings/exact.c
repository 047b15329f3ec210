/* The exact coder, which core/vq.h documents. */
#include "binding.h"

#include <stdio.h>

#include "core/exact/stream.h"

enum { MATCHING = -1, ANY_MODEL = -2, LINEAR = -3, MESSAGE_BYTES = 160 };

static bool check_place(Buffers *buffers, VqGeometry geometry, VqRegion region) {
    vq_require(buffers, is_exact_geometry(geometry), "the picture's shape or peak is out of range");
    return vq_require(buffers, is_inside(region, geometry.width, geometry.height), "the region is not in the picture");
}

static Element element_of(VqGeometry geometry) { return sample_bytes(geometry) == 1 ? U8 : U16; }

/* No buffer is as large as INT64_MAX. */
static int64_t count_in(VqGeometry geometry, VqRegion region) {
    int64_t pixels = (int64_t)region.width * region.height;
    return pixels < INT64_MAX / MOST_CHANNELS ? pixels * geometry.channels : INT64_MAX;
}

static const void *read_known(Buffers *buffers, PyObject *known, VqGeometry geometry, VqRegion part, const char *name) {
    return known == Py_None ? NULL : vq_read(buffers, known, element_of(geometry), count_in(geometry, part), name);
}

static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *args, PyObject *keywords) {
    static char *names[] = {"", "", "", "base", "reference", "max_error", "effort", "model", "most_bytes", "threads",
                            NULL};
    PyObject *samples_object, *base = Py_None, *reference = Py_None;
    VqGeometry geometry;
    VqExactEncoding options = {0};
    Py_ssize_t most_bytes = 0;
    int number = ANY_MODEL, threads = 1;
    Buffers buffers = {0};
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O(iii)i|$OOiiini", names, &samples_object, &geometry.height,
                                     &geometry.width, &geometry.channels, &geometry.peak, &base, &reference,
                                     &options.max_error, &options.effort, &number, &most_bytes, &threads) ||
        !check_place(&buffers, geometry, whole_of(geometry)) ||
        !vq_require(&buffers, number >= LINEAR && number <= UINT8_MAX, "there is no such model"))
        return NULL;
    VqExactModel model = {.settings = (uint8_t)max32(number, 0)};
    if (number < 0) model.method = number == LINEAR ? VQ_EXACT_LINEAR : VQ_EXACT_MATCHING;
    options.model = number == ANY_MODEL ? NULL : &model;
    options.most_bytes = (size_t)most_bytes;
    options.base = read_known(&buffers, base, geometry, whole_of(geometry), "base");
    options.reference = read_known(&buffers, reference, geometry, whole_of(geometry), "reference");
    int64_t count = count_in(geometry, whole_of(geometry));
    const void *samples = vq_read(&buffers, samples_object, element_of(geometry), count, "samples");
    VqBuffer stream = {0};
    if (!buffers.failed) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, threads);
        vq_end_call(&call, vq_exact_encode(samples, geometry, &options, &stream, runner), &buffers);
    }
    return vq_release_with_bytes(&buffers, &stream);
}

/* Makes a sentence of a fault in the stream. */
static VqStatus explain(VqStatus status, char *message) {
    if (status.code == VQ_ERROR_DAMAGED)
        snprintf(message, MESSAGE_BYTES, "the exactly coded layer is damaged: %s", status.cause);
    else if (status.code == VQ_ERROR_UNSUPPORTED)
        snprintf(message, MESSAGE_BYTES,
                 "the exactly coded layer uses %s, which this release does not know: upgrade vqtool", status.cause);
    else return status;
    return (VqStatus){status.code, message};
}

static PyObject *decode(PyObject *Py_UNUSED(module), PyObject *args, PyObject *keywords) {
    static char *names[] = {"", "", "", "", "", "base", "reference", "threads", NULL};
    PyObject *stream_object, *samples_object, *base = Py_None, *reference = Py_None;
    VqGeometry geometry;
    VqRegion region;
    int threads = 1;
    Buffers buffers = {0};
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "OO(iii)i(iiii)|$OOi", names, &stream_object, &samples_object,
                                     &geometry.height, &geometry.width, &geometry.channels, &geometry.peak, &region.x,
                                     &region.y, &region.width, &region.height, &base, &reference, &threads) ||
        !check_place(&buffers, geometry, region))
        return NULL;
    VqBytes stream = vq_read_bytes(&buffers, stream_object, "stream");
    void *samples = vq_write(&buffers, samples_object, element_of(geometry), count_in(geometry, region), "samples");
    VqExactDecoding options = {.region = &region};
    options.base = read_known(&buffers, base, geometry, vq_exact_cover(geometry, region), "base");
    options.reference = read_known(&buffers, reference, geometry, vq_exact_tiles(geometry, region), "reference");
    if (!buffers.failed) {
        Call call;
        char message[MESSAGE_BYTES];
        VqRunner *runner = vq_begin_call(&call, threads);
        vq_end_call(&call, explain(vq_exact_decode(stream, geometry, &options, samples, runner), message), &buffers);
    }
    return vq_release(&buffers);
}

static PyObject *needs_reference(PyObject *Py_UNUSED(module), PyObject *stream_object) {
    Buffers buffers = {0};
    VqBytes stream = vq_read_bytes(&buffers, stream_object, "stream");
    bool needs = !buffers.failed && vq_exact_needs_reference(stream);
    return vq_release_with_values(&buffers, "O", needs ? Py_True : Py_False);
}

static PyObject *cover(PyObject *Py_UNUSED(module), PyObject *args) {
    VqGeometry geometry = {.channels = 1};
    VqRegion region;
    int whole_tiles;
    Buffers buffers = {0};
    if (!PyArg_ParseTuple(args, "(ii)(iiii)p", &geometry.height, &geometry.width, &region.x, &region.y, &region.width,
                          &region.height, &whole_tiles) ||
        !check_place(&buffers, geometry, region))
        return NULL;
    region = (whole_tiles ? vq_exact_tiles : vq_exact_cover)(geometry, region);
    return Py_BuildValue("iiii", region.x, region.y, region.width, region.height);
}

PyMethodDef exact_methods[] = {
    {"encode", (PyCFunction)(void (*)(void))encode, METH_VARARGS | METH_KEYWORDS, NULL},
    {"decode", (PyCFunction)(void (*)(void))decode, METH_VARARGS | METH_KEYWORDS, NULL},
    {"needs_reference", needs_reference, METH_O, NULL},
    {"cover", cover, METH_VARARGS, NULL},
    {0},
};
