/* One level of the core's wavelet on a whole plane, for the schemes that are written in Python. */
#include "binding.h"
#include "core/common/wavelet.h"

enum { LONGEST_SIDE = 1 << 28 };

static int32_t *borrow(Buffers *buffers, PyObject *object, bool writes, int64_t count, const char *name) {
    return writes ? vq_write(buffers, object, I32, count, name)
                  : (void *)vq_read(buffers, object, I32, count, name);
}

static PyObject *transform(PyObject *args, bool forward) {
    PyObject *plane_object, *bands_object;
    Wavelet wavelet = {.doubles = true};
    if (!PyArg_ParseTuple(args, "OO(ii)", &plane_object, &bands_object, &wavelet.height, &wavelet.width))
        return NULL;
    Buffers buffers = {0};
    bool fits = min32(wavelet.height, wavelet.width) > 0 && max32(wavelet.height, wavelet.width) <= LONGEST_SIDE;
    if (!vq_require(&buffers, fits, "the plane's shape is out of range")) return NULL;
    int64_t band_size = (int64_t)half_up(wavelet.height) * half_up(wavelet.width);
    int32_t *plane = borrow(&buffers, plane_object, !forward, (int64_t)wavelet.height * wavelet.width, "plane");
    int32_t *bands = borrow(&buffers, bands_object, forward, BANDS * band_size, "bands");
    uint32_t *scratch = vq_allocate_lines(&buffers, wavelet_scratch(wavelet, wavelet.height) * sizeof *scratch);
    if (!buffers.failed) {
        BandRows rows = {.rows = {0, half_up(wavelet.height)}};
        for (int band = 0; band < BANDS; band++) rows.bands[band] = bands + band * band_size;
        Py_BEGIN_ALLOW_THREADS
        Synthesis synthesis = synthesis_begin(wavelet, &rows, 1, 0, scratch);
        if (forward) wavelet_analyse(wavelet, plane, &rows, scratch);
        else synthesise_rows(&synthesis, wavelet.height, plane);
        Py_END_ALLOW_THREADS
    }
    free(scratch);
    return vq_release(&buffers);
}

static PyObject *analyse(PyObject *Py_UNUSED(module), PyObject *args) { return transform(args, true); }
static PyObject *synthesise(PyObject *Py_UNUSED(module), PyObject *args) { return transform(args, false); }

PyMethodDef wavelet_methods[] = {
    {"analyse", analyse, METH_VARARGS, NULL},
    {"synthesise", synthesise, METH_VARARGS, NULL},
    {0},
};
