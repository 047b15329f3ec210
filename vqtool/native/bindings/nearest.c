/* Binds kernels/nearest.h, as nearest.pyi describes. */
#include "binding.h"

#include "kernels/nearest.h"

static PyObject *search_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors, *codewords_in, *penalties_in, *indices, *costs;
    int dimension, prune;
    if (!PyArg_ParseTuple(args, "OOOipOO", &vectors, &codewords_in, &penalties_in, &dimension, &prune, &indices,
                          &costs))
        return NULL;
    Buffers buffers = {0};
    Batch batch = {.prune = prune};
    const int64_t *penalties = vq_read(&buffers, penalties_in, I64, ANY_COUNT, "penalties");
    int64_t size = vq_count(&buffers);
    vq_require(&buffers, 1 <= size && size <= MOST_CODEWORDS, "the number of codewords is out of range");
    if (!vq_require(&buffers, 1 <= dimension && dimension <= MOST_DIMENSIONS, "the dimension is out of range"))
        return vq_release(&buffers);
    for (int64_t i = 0; i < size; i++)
        vq_require(&buffers, 0 <= penalties[i] && penalties[i] <= LARGEST_PENALTY, "a penalty is out of range");
    const int16_t *codewords = vq_read(&buffers, codewords_in, I16, size * dimension, "codewords");
    batch.indices = vq_write(&buffers, indices, I32, ANY_COUNT, "indices");
    batch.count = vq_count(&buffers);
    batch.costs = vq_write(&buffers, costs, I64, batch.count, "costs");
    batch.vectors = vq_read(&buffers, vectors, I16, batch.count * dimension, "vectors");
    if (!buffers.failed) {
        Call call;
        vq_begin_call(&call, 1);
        vq_end_call(&call, nearest_search(codewords, penalties, (int32_t)size, dimension, batch), &buffers);
    }
    return vq_release(&buffers);
}

static PyObject *tally_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors_object, *indices_object, *sums_object;
    int dimension;
    if (!PyArg_ParseTuple(args, "OOiO", &vectors_object, &indices_object, &dimension, &sums_object)) return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, 1 <= dimension && dimension <= MOST_DIMENSIONS, "the dimension is out of range");
    const int32_t *indices = vq_read(&buffers, indices_object, I32, ANY_COUNT, "indices");
    int64_t count = vq_count(&buffers);
    const int16_t *vectors = vq_read(&buffers, vectors_object, I16, count * dimension, "vectors");
    uint64_t *sums = vq_write(&buffers, sums_object, I64, ANY_COUNT, "sums");
    if (buffers.failed) return vq_release(&buffers);
    int64_t cells = vq_count(&buffers) / dimension;
    bool sound;
    Py_BEGIN_ALLOW_THREADS
    sound = nearest_tally(vectors, indices, count, dimension, sums, cells);
    Py_END_ALLOW_THREADS
    vq_require(&buffers, sound, "an index names no cell");
    return vq_release(&buffers);
}

PyMethodDef nearest_methods[] = {
    {"search", search_method, METH_VARARGS, NULL},
    {"tally", tally_method, METH_VARARGS, NULL},
    {0},
};
