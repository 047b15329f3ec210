/* Doubles a plane: each new sample is 9, 3, 3 and 1 sixteenths of the four nearest. */
#include "binding.h"

/* `mixed` has room for the row and for one repeated sample at each end. */
INLINE void double_row(const int16_t *near, const int16_t *far, size_t width, int32_t *restrict mixed,
                       int16_t *restrict row) {
    for (size_t x = 0; x < width; x++) mixed[x + 1] = 3 * near[x] + far[x];
    mixed[0] = mixed[1];
    mixed[width + 1] = mixed[width];
    for (size_t x = 0; x < width; x++) {
        row[2 * x] = (int16_t)((3 * mixed[x + 1] + mixed[x] + 8) >> 4);
        row[2 * x + 1] = (int16_t)((3 * mixed[x + 1] + mixed[x + 2] + 8) >> 4);
    }
}

static void double_plane(const int16_t *plane, size_t height, size_t width, int32_t *mixed, int16_t *doubled) {
    for (size_t y = 0; y < height; y++) {
        const int16_t *near = plane + y * width;
        double_row(near, y ? near - width : near, width, mixed, doubled + 4 * y * width);
        double_row(near, y + 1 < height ? near + width : near, width, mixed, doubled + (4 * y + 2) * width);
    }
}

static PyObject *double_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *plane_object, *doubled_object;
    int height, width;
    if (!PyArg_ParseTuple(args, "OiiO", &plane_object, &height, &width, &doubled_object)) return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, height > 0 && width > 0, "the plane is empty");
    const int16_t *plane = vq_read(&buffers, plane_object, I16, (int64_t)height * width, "plane");
    int16_t *doubled = vq_write(&buffers, doubled_object, I16, 4 * vq_count(&buffers), "doubled");
    int32_t *mixed = vq_allocate(&buffers, (size_t)width + 2, sizeof *mixed);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        double_plane(plane, height, width, mixed, doubled);
        Py_END_ALLOW_THREADS
    }
    free(mixed);
    return vq_release(&buffers);
}

PyMethodDef bilinear_methods[] = {{"double", double_method, METH_VARARGS, NULL}, {0}};
