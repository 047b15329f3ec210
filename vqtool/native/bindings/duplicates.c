/* Binds kernels/duplicates.h, as duplicates.pyi describes. */
#include "binding.h"

#include "kernels/duplicates.h"

static PyObject *mark_distinct_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors_object, *kept_object;
    int dimension;
    long long threshold;
    if (!PyArg_ParseTuple(args, "OiLO", &vectors_object, &dimension, &threshold, &kept_object)) return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, 1 <= dimension && dimension <= MOST_DIMENSIONS, "the dimension is out of range");
    uint8_t *kept = vq_write(&buffers, kept_object, U8, ANY_COUNT, "kept");
    int64_t count = vq_count(&buffers);
    const int16_t *vectors = vq_read(&buffers, vectors_object, I16, count * dimension, "vectors");
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        duplicates_mark(vectors, count, dimension, threshold, kept);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef duplicates_methods[] = {{"mark_distinct", mark_distinct_method, METH_VARARGS, NULL}, {0}};
