/* Binds kernels/gradient.h, as gradient.pyi describes. */
#include "binding.h"

#include "core/trellis/network.h"
#include "kernels/gradient.h"

static PyObject *of_loss(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *sizes, *weights_in, *inputs, *totals, *targets, *picks, *gradient_out;
    if (!PyArg_ParseTuple(args, "OOOOOOO", &sizes, &weights_in, &inputs, &totals, &targets, &picks, &gradient_out))
        return NULL;
    Buffers buffers = {0};
    const int16_t *listed = vq_read(&buffers, sizes, I16, ANY_COUNT, "sizes");
    int64_t depth = vq_count(&buffers) - FIXED_SIZES;
    if (!vq_require(&buffers, sizes_are_sound(listed, depth), "the network's sizes are out of range"))
        return vq_release(&buffers);
    int weight_count = count_weights(listed, (int)depth);
    const float *weights = vq_read(&buffers, weights_in, F32, weight_count, "weights");
    float *gradient = vq_write(&buffers, gradient_out, F32, weight_count, "gradient");
    Examples examples = {.totals = vq_read(&buffers, totals, I32, ANY_COUNT, "totals")};
    int64_t rows = vq_count(&buffers);
    examples.targets = vq_read(&buffers, targets, I32, rows, "targets");
    examples.inputs = vq_read(&buffers, inputs, I16, rows * (listed[0] + listed[1]), "inputs");
    examples.picks = vq_read(&buffers, picks, I32, ANY_COUNT, "picks");
    vq_require(&buffers, vq_count(&buffers) % CHUNK == 0 && vq_count(&buffers) <= INT32_MAX,
               "picks come in sixty-fours");
    examples.count = (int)vq_count(&buffers);
    for (int i = 0; i < examples.count; i++)
        vq_require(&buffers, examples.picks[i] >= 0 && examples.picks[i] < rows, "a pick is out of range");
    double loss = 0;
    if (!buffers.failed) {
        Call call;
        vq_begin_call(&call, 1);
        vq_end_call(&call, gradient_of_loss(listed, (int)depth, weights, examples, gradient, &loss), &buffers);
    }
    return vq_release_with_values(&buffers, "d", loss);
}

PyMethodDef gradient_methods[] = {{"of_loss", of_loss, METH_VARARGS, NULL}, {0}};
