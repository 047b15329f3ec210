/* Binds kernels/lattice.h, as lattice.pyi describes. */
#include "binding.h"

#include "kernels/lattice.h"

static Counts tabulate(Buffers *buffers, int dimension, int64_t largest, int limbs) {
    Counts counts = {NULL, dimension, 0, limbs};
    if (!vq_require(buffers, largest <= LARGEST_RADIUS, "a radius is out of range")) return counts;
    counts.radii = (int)largest + 1;
    counts.words = vq_allocate(buffers, (size_t)(dimension + 1) * counts.radii * limbs, sizeof(uint32_t));
    if (counts.words) lattice_tabulate(counts);
    return counts;
}

static bool sound_sizes(Buffers *buffers, int64_t dimension, int limbs) {
    return vq_require(buffers, dimension >= 1 && dimension <= MOST_DIMENSIONS, "dimension is out of range") &&
           vq_require(buffers, limbs >= 1 && limbs <= MOST_LIMBS, "limbs is out of range");
}

static PyObject *search(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors_in, *steps_in, *points_out;
    int radius;
    if (!PyArg_ParseTuple(args, "OOiO", &vectors_in, &steps_in, &radius, &points_out)) return NULL;
    Buffers buffers = {0};
    const int32_t *steps = vq_read(&buffers, steps_in, I32, ANY_COUNT, "steps");
    int64_t dimension = vq_count(&buffers);
    const int16_t *vectors = vq_read(&buffers, vectors_in, I16, ANY_COUNT, "vectors");
    int64_t size = vq_count(&buffers);
    int16_t *points = vq_write(&buffers, points_out, I16, size, "points");
    if (!sound_sizes(&buffers, dimension, 1)) return vq_release(&buffers);
    for (int i = 0; i < dimension; i++)
        vq_require(&buffers, steps[i] >= 1 && steps[i] <= LARGEST_STEP, "a step is out of range");
    vq_require(&buffers, radius >= 0 && radius <= LARGEST_RADIUS, "the radius is out of range");
    if (vq_require(&buffers, size % dimension == 0, "vectors must hold whole rows")) {
        Py_BEGIN_ALLOW_THREADS
        for (int64_t at = 0; at < size; at += dimension)
            lattice_nearest(vectors + at, steps, (int)dimension, radius, points + at);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *rank(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *points_in, *indices_out;
    int dimension, limbs;
    if (!PyArg_ParseTuple(args, "OiiO", &points_in, &dimension, &limbs, &indices_out)) return NULL;
    Buffers buffers = {0};
    const int16_t *points = vq_read(&buffers, points_in, I16, ANY_COUNT, "points");
    if (!sound_sizes(&buffers, dimension, limbs)) return vq_release(&buffers);
    int64_t rows = vq_count(&buffers) / dimension, largest = 0;
    vq_require(&buffers, vq_count(&buffers) % dimension == 0, "points must hold whole rows");
    uint32_t *indices = vq_write(&buffers, indices_out, U32, rows * limbs, "indices");
    for (int64_t row = 0; row < rows; row++) {
        int64_t radius = radius_of(points + row * dimension, dimension);
        largest = radius > largest ? radius : largest;
    }
    Counts counts = tabulate(&buffers, dimension, largest, limbs);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        for (int64_t row = 0; row < rows; row++)
            lattice_rank(points + row * dimension, counts, indices + row * limbs);
        Py_END_ALLOW_THREADS
    }
    free(counts.words);
    return vq_release(&buffers);
}

/* Returns whether every index was one of its pyramid's. */
static PyObject *unrank(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *indices_in, *radii_in, *points_out;
    int dimension, limbs;
    if (!PyArg_ParseTuple(args, "OOiiO", &indices_in, &radii_in, &dimension, &limbs, &points_out)) return NULL;
    Buffers buffers = {0};
    const uint16_t *radii = vq_read(&buffers, radii_in, U16, ANY_COUNT, "radii");
    if (!sound_sizes(&buffers, dimension, limbs)) return vq_release(&buffers);
    int64_t rows = vq_count(&buffers);
    const uint32_t *indices = vq_read(&buffers, indices_in, U32, rows * limbs, "indices");
    int16_t *points = vq_write(&buffers, points_out, I16, rows * dimension, "points");
    int largest = 0;
    for (int64_t row = 0; row < rows; row++) largest = max32(largest, radii[row]);
    Counts counts = tabulate(&buffers, dimension, largest, limbs);
    bool sound = !buffers.failed;
    Py_BEGIN_ALLOW_THREADS
    for (int64_t row = 0; sound && row < rows; row++)
        sound = lattice_unrank(indices + row * limbs, min32(radii[row], largest), counts, points + row * dimension);
    Py_END_ALLOW_THREADS
    free(counts.words);
    return vq_release_with(&buffers, sound);
}

PyMethodDef lattice_methods[] = {
    {"search", search, METH_VARARGS, NULL},
    {"rank", rank, METH_VARARGS, NULL},
    {"unrank", unrank, METH_VARARGS, NULL},
    {0},
};
