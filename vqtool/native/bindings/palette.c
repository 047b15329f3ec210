/* Binds vq_palette_paint, as palette.pyi describes. */
#include "binding.h"

static PyObject *paint_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *indices_in, *colours_in, *samples_out;
    VqGeometry geometry;
    int count;
    if (!PyArg_ParseTuple(args, "OOi(iii)iO", &indices_in, &colours_in, &count, &geometry.height, &geometry.width,
                          &geometry.channels, &geometry.peak, &samples_out))
        return NULL;
    Buffers buffers = {0};
    int64_t pixels = (int64_t)geometry.width * geometry.height;
    vq_require(&buffers, count > 0, "there must be a colour");
    void *samples = vq_write_samples(&buffers, samples_out, geometry, pixels, "samples");
    const void *colours = vq_read_samples(&buffers, colours_in, geometry, count, "colours");
    const void *indices = vq_read(&buffers, indices_in, count > UINT8_MAX + 1 ? U16 : U8, pixels, "indices");
    if (!buffers.failed) {
        Call call;
        vq_begin_call(&call, 1);
        vq_end_call(&call, vq_palette_paint(geometry, indices, colours, count, samples), &buffers);
    }
    return vq_release(&buffers);
}

PyMethodDef palette_methods[] = {{"paint", paint_method, METH_VARARGS, NULL}, {0}};
