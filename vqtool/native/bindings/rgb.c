/* Binds kernels/rgb.h, as rgb.pyi describes. */
#include "binding.h"

#include "kernels/rgb.h"

static PyObject *from_luma_chroma(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *luma, *orange, *purple, *table, *pixels;
    int wide;
    if (!PyArg_ParseTuple(args, "OOOOpO", &luma, &orange, &purple, &table, &wide, &pixels)) return NULL;
    Buffers buffers = {0};
    Conversion job = {.luma = vq_read(&buffers, luma, I16, ANY_COUNT, "luma")};
    int64_t count = vq_count(&buffers);
    job.orange = vq_read(&buffers, orange, I16, count, "orange");
    job.purple = vq_read(&buffers, purple, I16, count, "purple");
    job.pixels = vq_write(&buffers, pixels, wide ? U16 : U8, 3 * count, "pixels");
    job.table = vq_read(&buffers, table, wide ? U16 : U8, ANY_COUNT, "table");
    int64_t entries = vq_count(&buffers);
    if (vq_require(&buffers, 2 <= entries && entries <= LARGEST_TABLE, "the table's size is out of range")) {
        job.middle = (int16_t)(entries / 2);
        Py_BEGIN_ALLOW_THREADS
        rgb_from_luma_chroma(job, count, wide);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef rgb_methods[] = {{"from_luma_chroma", from_luma_chroma, METH_VARARGS, NULL}, {0}};
