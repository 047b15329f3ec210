/* Binds kernels/dct.h, as dct.pyi describes. */
#include "binding.h"

#include "kernels/dct.h"

static PyObject *run(PyObject *args, bool inverse) {
    PyObject *from_in, *to_out;
    if (!PyArg_ParseTuple(args, "OO", &from_in, &to_out)) return NULL;
    Buffers buffers = {0};
    const int32_t *from = vq_read(&buffers, from_in, I32, ANY_COUNT, "the input");
    int64_t size = vq_count(&buffers);
    int32_t *to = vq_write(&buffers, to_out, I32, size, "the output");
    if (vq_require(&buffers, size % DCT_AREA == 0, "the input must hold whole blocks")) {
        Py_BEGIN_ALLOW_THREADS
        dct_transform(from, to, size, inverse);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *forward(PyObject *Py_UNUSED(module), PyObject *args) { return run(args, false); }
static PyObject *inverse(PyObject *Py_UNUSED(module), PyObject *args) { return run(args, true); }

PyMethodDef dct_methods[] = {
    {"forward", forward, METH_VARARGS, NULL},
    {"inverse", inverse, METH_VARARGS, NULL},
    {0},
};
