/* Binds kernels/bilinear.h, as bilinear.pyi describes. */
#include "binding.h"

#include "kernels/bilinear.h"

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
        bilinear_double(plane, height, width, mixed, doubled);
        Py_END_ALLOW_THREADS
    }
    free(mixed);
    return vq_release(&buffers);
}

PyMethodDef bilinear_methods[] = {{"double", double_method, METH_VARARGS, NULL}, {0}};
