/* Binds kernels/soap.h, as soap.pyi describes. */
#include "binding.h"

#include "kernels/soap.h"

static void borrow_side(Buffers *buffers, Side *side, PyObject *matrices) {
    int length = side->length;
    if (!vq_require(buffers, length > 0 && length <= LONGEST_SIDE && length % SIDE_MULTIPLE == 0,
                    "a side is out of range"))
        return;
    side->moments = vq_write(buffers, matrices, F32, 3 * length * length, "a side's matrices");
    if (side->moments) side->basis = side->moments + length * length, side->transposed = side->basis + length * length;
}

static PyObject *step(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *weight_array, *slope_array, *average_array, *row_matrices, *column_matrices;
    Side rows = {0}, columns = {0};
    float rate;
    unsigned char turns;
    if (!PyArg_ParseTuple(args, "OO(ii)(OOO)fb", &weight_array, &slope_array, &rows.length, &columns.length,
                          &average_array, &row_matrices, &column_matrices, &rate, &turns))
        return NULL;
    Buffers buffers = {0};
    borrow_side(&buffers, &rows, row_matrices), borrow_side(&buffers, &columns, column_matrices);
    if (buffers.failed) return vq_release(&buffers);
    int count = rows.length * columns.length;
    float *weights = vq_write(&buffers, weight_array, F32, count, "weights");
    const float *slope = vq_read(&buffers, slope_array, F32, count, "slope");
    float *averages = vq_write(&buffers, average_array, F32, 2 * count, "averages");
    if (!buffers.failed) {
        Call call;
        vq_begin_call(&call, 1);
        vq_end_call(&call, soap_step(rows, columns, averages, weights, slope, rate, turns), &buffers);
    }
    return vq_release(&buffers);
}

PyMethodDef soap_methods[] = {{"step", step, METH_VARARGS, NULL}, {0}};
