/* Binds kernels/png.h, as png.pyi describes. */
#include "binding.h"

#include "kernels/png.h"

static PyObject *paeth(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *above_object, *rows_object, *out_object;
    int pixel_bytes;
    if (!PyArg_ParseTuple(args, "OOiO", &above_object, &rows_object, &pixel_bytes, &out_object)) return NULL;
    Buffers buffers = {0};
    const uint8_t *above = vq_read(&buffers, above_object, U8, ANY_COUNT, "above");
    int64_t row_bytes = vq_count(&buffers);
    const uint8_t *rows = vq_read(&buffers, rows_object, U8, ANY_COUNT, "rows");
    int64_t size = vq_count(&buffers);
    bool whole = pixel_bytes >= 1 && pixel_bytes <= row_bytes && size % row_bytes == 0;
    if (!vq_require(&buffers, whole, "rows must be whole, of at least one pixel")) return vq_release(&buffers);
    int64_t height = size / row_bytes;
    uint8_t *out = vq_write(&buffers, out_object, U8, size + height, "out");
    if (buffers.failed) return vq_release(&buffers);
    Py_BEGIN_ALLOW_THREADS
    png_paeth(above, rows, out, height, row_bytes, pixel_bytes);
    Py_END_ALLOW_THREADS
    return vq_release(&buffers);
}

static PyObject *count_literals(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *data_object, *counts_object;
    if (!PyArg_ParseTuple(args, "OO", &data_object, &counts_object)) return NULL;
    Buffers buffers = {0};
    const uint8_t *data = vq_read(&buffers, data_object, U8, ANY_COUNT, "data");
    int64_t size = vq_count(&buffers), flat_bytes;
    int64_t *counts = vq_write(&buffers, counts_object, I64, SYMBOLS, "counts");
    if (buffers.failed) return vq_release(&buffers);
    Py_BEGIN_ALLOW_THREADS
    flat_bytes = png_count_literals(data, size, counts);
    Py_END_ALLOW_THREADS
    return vq_release_with(&buffers, flat_bytes);
}

static PyObject *literal_block(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *data_object, *lengths_object, *out_object;
    if (!PyArg_ParseTuple(args, "OOO", &data_object, &lengths_object, &out_object)) return NULL;
    Buffers buffers = {0};
    Code code;
    const uint8_t *data = vq_read(&buffers, data_object, U8, ANY_COUNT, "data");
    int64_t size = vq_count(&buffers), written;
    const uint8_t *lengths = vq_read(&buffers, lengths_object, U8, SYMBOLS, "lengths");
    uint8_t *out = vq_write(&buffers, out_object, U8, 2 * size + SLACK_BYTES, "out");
    if (buffers.failed || !vq_require(&buffers, png_build_code(lengths, &code), "a length is past 14 bits"))
        return vq_release(&buffers);
    Py_BEGIN_ALLOW_THREADS
    written = png_literal_block(data, size, &code, out);
    Py_END_ALLOW_THREADS
    return vq_release_with(&buffers, written);
}

PyMethodDef png_methods[] = {
    {"paeth", paeth, METH_VARARGS, NULL},
    {"count_literals", count_literals, METH_VARARGS, NULL},
    {"literal_block", literal_block, METH_VARARGS, NULL},
    {0},
};
