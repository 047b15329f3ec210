/* Binds kernels/placing.h, as placing.pyi describes. */
#include "pictures.h"

#include "kernels/placing.h"

static bool is_near(long long eighths) { return llabs(eighths) < 1LL << 40; }

static PyObject *paint_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture, *canvas_out;
    VqGeometry geometry;
    Placement at;
    long long x, y;
    if (!PyArg_ParseTuple(args, "O(O(iii)i)(iiii)LL(iii)(iii)", &picture, &canvas_out, &geometry.height,
                          &geometry.width, &geometry.channels, &geometry.peak, &at.box.x, &at.box.y, &at.box.width,
                          &at.box.height, &x, &y, &at.gains[0], &at.gains[1], &at.gains[2], &at.offsets[0],
                          &at.offsets[1], &at.offsets[2]))
        return NULL;
    at.x = x;
    at.y = y;
    Buffers buffers = {0};
    Pixels template = read_pixels(&buffers, picture);
    vq_require(&buffers, geometry.channels == 1 || geometry.channels == 3, "the canvas must be grey or RGB");
    int64_t pixels = (int64_t)geometry.width * geometry.height;
    void *canvas = vq_write_samples(&buffers, canvas_out, geometry, pixels, "canvas");
    bool fits = !buffers.failed && is_inside(at.box, geometry.width, geometry.height);
    vq_require(&buffers, fits && is_near(x) && is_near(y), "the placement is out of range");
    int32_t *line = vq_allocate(&buffers, (size_t)at.box.width + 3, 3 * sizeof *line);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        placing_paint(&template, &at, canvas, geometry, line);
        Py_END_ALLOW_THREADS
    }
    free(line);
    return vq_release(&buffers);
}

PyMethodDef placing_methods[] = {{"paint", paint_method, METH_VARARGS, NULL}, {0}};
