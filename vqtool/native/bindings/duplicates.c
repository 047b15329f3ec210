/* Drops near-duplicates from a list of vectors. Each choice depends on those before it. */
#include "binding.h"

enum { MOST_DIMENSIONS = 1 << 15 }; /* so that a distance fits 31 bits */

INLINE int32_t city_block_distance(const int16_t *a, const int16_t *b, int64_t dimension) {
    int32_t sum = 0;
    for (int64_t d = 0; d < dimension; d++) sum += abs(a[d] - b[d]);
    return sum;
}

static void mark_distinct(const int16_t *vectors, int64_t count, int64_t dimension, int64_t threshold,
                          uint8_t *kept) {
    for (int64_t i = 0; i < count; i++) {
        bool distinct = true;
        for (int64_t j = i - 1; distinct && j >= 0; j--)
            distinct = !kept[j] ||
                       city_block_distance(vectors + i * dimension, vectors + j * dimension, dimension) >= threshold;
        kept[i] = distinct;
    }
}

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
        mark_distinct(vectors, count, dimension, threshold, kept);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef duplicates_methods[] = {{"mark_distinct", mark_distinct_method, METH_VARARGS, NULL}, {0}};
