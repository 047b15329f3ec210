/* The core's trellis search by itself, for `quantizers.trellis`. */
#include "binding.h"
#include "core/trellis/viterbi.h"

static PyObject *search(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *costs_object, *path_object;
    if (!PyArg_ParseTuple(args, "OO", &costs_object, &path_object)) return NULL;
    Buffers buffers = {0};
    uint8_t *path = vq_write(&buffers, path_object, U8, ANY_COUNT, "path");
    int64_t count = vq_count(&buffers);
    const int16_t *costs = vq_read(&buffers, costs_object, I16, 4 * count, "costs");
    bool sound = vq_require(&buffers, count < 1 << 28, "too many samples");
    for (int64_t i = 0; sound && i < 4 * count; i++)
        sound = vq_require(&buffers, costs[i] >= 0 && costs[i] <= DEAREST_BRANCH, "a cost is out of range");
    uint16_t *decisions = vq_allocate(&buffers, decision_words((size_t)count), sizeof *decisions);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        viterbi_search((const Branches *)costs, (int)count, decisions, path);
        for (int i = 0, state = 0; i < count; i++) {
            int parity = path[i];
            path[i] = (uint8_t)(2 * (state & 1) + parity);
            state = next_state(state, parity);
        }
        Py_END_ALLOW_THREADS
    }
    free(decisions);
    return vq_release(&buffers);
}

PyMethodDef viterbi_methods[] = {{"search", search, METH_VARARGS, NULL}, {0}};
