/* Binds kernels/repeats.h, as repeats.pyi describes. */
#include "pictures.h"

#include "kernels/repeats.h"

static int64_t worth_count(VqGeometry geometry) {
    return (int64_t)geometry.height * cells_in(max32(geometry.width, 1));
}

static PyObject *hash_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture, *hashes_out;
    int everywhere;
    if (!PyArg_ParseTuple(args, "OpO", &picture, &everywhere, &hashes_out)) return NULL;
    Buffers buffers = {0};
    Pixels pixels = read_pixels(&buffers, picture);
    int32_t stride = everywhere ? 1 : CELL, width = pixels.geometry.width;
    int64_t count = (int64_t)windows_in(width, stride) * windows_in(pixels.geometry.height, stride);
    uint32_t *hashes = vq_write(&buffers, hashes_out, U32, count, "hashes");
    uint32_t *scratch = vq_allocate(&buffers, (size_t)width, (CELL + 3) * sizeof *scratch);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        repeats_hash(&pixels, stride, scratch, hashes);
        Py_END_ALLOW_THREADS
    }
    free(scratch);
    return vq_release(&buffers);
}

static PyObject *worth_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture, *worth_out;
    if (!PyArg_ParseTuple(args, "OO", &picture, &worth_out)) return NULL;
    Buffers buffers = {0};
    Pixels pixels = read_pixels(&buffers, picture);
    uint16_t *worth = vq_write(&buffers, worth_out, U16, worth_count(pixels.geometry), "worth");
    uint32_t *seen = vq_allocate(&buffers, 1 << SEEN_BITS, sizeof *seen);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        repeats_worth(&pixels, seen, worth);
        Py_END_ALLOW_THREADS
    }
    free(seen);
    return vq_release(&buffers);
}

static PyObject *match_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture, *worth_in, *template_in, *matched_out;
    int dx, dy;
    VqRegion box;
    if (!PyArg_ParseTuple(args, "OOOii(iiii)O", &picture, &worth_in, &template_in, &dx, &dy, &box.x, &box.y, &box.width,
                          &box.height, &matched_out))
        return NULL;
    Buffers buffers = {0};
    Pixels pixels = read_pixels(&buffers, picture), template = read_pixels(&buffers, template_in);
    VqGeometry own = pixels.geometry, other = template.geometry;
    vq_require(&buffers, own.channels == other.channels && sample_bytes(own) == sample_bytes(other),
               "the template's pixels are of another kind");
    vq_require(&buffers, !buffers.failed && is_inside(box, cells_in(own.width), cells_in(own.height)),
               "the box is not within the picture");
    const uint16_t *worth = vq_read(&buffers, worth_in, U16, worth_count(own), "worth");
    int32_t *matched = vq_write(&buffers, matched_out, I32, (int64_t)box.width * box.height, "matched");
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        repeats_match(&pixels, worth, &template, dx, dy, box, matched);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *best_rectangle_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *gains_in;
    int height, width;
    if (!PyArg_ParseTuple(args, "O(ii)", &gains_in, &height, &width)) return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, height > 0 && width > 0 && (int64_t)height * width <= MOST_PIXELS,
               "the shape is out of range");
    const int32_t *gains = vq_read(&buffers, gains_in, I32, (int64_t)height * width, "gains");
    int64_t *sums = vq_allocate(&buffers, ((size_t)height + 1) * ((size_t)width + 1), sizeof *sums);
    VqRegion best = {0};
    long long sum = 0;
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        sum = repeats_best_rectangle(gains, width, height, sums, &best);
        Py_END_ALLOW_THREADS
    }
    free(sums);
    return vq_release_with_values(&buffers, "L(iiii)", sum, best.x, best.y, best.width, best.height);
}

static PyObject *cell_side_method(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
    return PyLong_FromLong(CELL);
}

PyMethodDef repeats_methods[] = {
    {"hash", hash_method, METH_VARARGS, NULL},
    {"worth", worth_method, METH_VARARGS, NULL},
    {"match", match_method, METH_VARARGS, NULL},
    {"best_rectangle", best_rectangle_method, METH_VARARGS, NULL},
    {"cell_side", cell_side_method, METH_NOARGS, NULL},
    {0},
};
