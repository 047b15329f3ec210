/* Binds kernels/areas.h and kernels/survey.h, as areas.pyi describes. */
#include "pictures.h"

#include "kernels/areas.h"
#include "kernels/survey.h"

static PyObject *traits_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture, *traits_out;
    if (!PyArg_ParseTuple(args, "OO", &picture, &traits_out)) return NULL;
    Buffers buffers = {0};
    Pixels pixels = read_pixels(&buffers, picture);
    int64_t blocks = buffers.failed ? 0 : blocks_in(pixels.geometry.width) * blocks_in(pixels.geometry.height);
    Traits *traits = vq_write(&buffers, traits_out, U8, blocks * (int64_t)sizeof(Traits), "traits");
    if (!buffers.failed) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, 1);
        vq_end_call(&call, areas_traits(&pixels, traits, runner), &buffers);
    }
    return vq_release(&buffers);
}

static PyObject *label_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture, *labels_out;
    int gently;
    if (!PyArg_ParseTuple(args, "OpO", &picture, &gently, &labels_out)) return NULL;
    Buffers buffers = {0};
    Pixels pixels = read_pixels(&buffers, picture);
    int32_t *labels = vq_write(&buffers, labels_out, I32, pixel_count(&pixels), "labels");
    if (!buffers.failed) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, 1);
        int32_t step = gently ? gentle_step(pixels.geometry.peak) : 0;
        vq_end_call(&call, areas_label(&pixels, step, labels, runner), &buffers);
    }
    return vq_release(&buffers);
}

static PyObject *survey_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *picture;
    if (!PyArg_ParseTuple(args, "O", &picture)) return NULL;
    Buffers buffers = {0};
    Pixels pixels = read_pixels(&buffers, picture);
    Survey survey = {0};
    if (!buffers.failed) {
        Call call;
        VqRunner *runner = vq_begin_call(&call, 1);
        vq_end_call(&call, survey_picture(&pixels, &survey, runner), &buffers);
    }
    return vq_release_with_values(&buffers, "ddd", survey.drawnness, survey.exact_bits, survey.novelty);
}

static PyObject *limits_method(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
    return Py_BuildValue("ii", BLOCK_SIDE, MOST_PIXELS);
}

PyMethodDef areas_methods[] = {
    {"traits", traits_method, METH_VARARGS, NULL},
    {"label", label_method, METH_VARARGS, NULL},
    {"survey", survey_method, METH_VARARGS, NULL},
    {"limits", limits_method, METH_NOARGS, NULL},
    {0},
};
