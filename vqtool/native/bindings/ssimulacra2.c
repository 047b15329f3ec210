/* Binds kernels/ssimulacra2.h, as ssimulacra2.pyi describes. */
#include "binding.h"

#include "core/common/calls.h"
#include "kernels/ssimulacra2.h"

static PyObject *light_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *samples_in, *table_in, *light_out;
    int channels;
    if (!PyArg_ParseTuple(args, "OiOO", &samples_in, &channels, &table_in, &light_out)) return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, channels == 1 || channels == COLOURS, "the samples must be grey or RGB");
    const float *table = vq_read(&buffers, table_in, F32, ANY_COUNT, "table");
    bool deep = vq_count(&buffers) == UINT16_MAX + 1;
    vq_require(&buffers, deep || vq_count(&buffers) == UINT8_MAX + 1, "the table must cover 8 or 16 bits");
    float *light = vq_write(&buffers, light_out, F32, ANY_COUNT, "light");
    int64_t pixels = vq_count(&buffers) / COLOURS;
    const void *samples = vq_read(&buffers, samples_in, deep ? U16 : U8, pixels * channels, "samples");
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        ssimulacra2_light(samples, deep ? 2 : 1, channels, pixels, table, light);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *halve_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *light_in, *halved_out;
    int height, width;
    if (!PyArg_ParseTuple(args, "OiiO", &light_in, &height, &width, &halved_out)) return NULL;
    Buffers buffers = {0};
    const float *light = vq_read(&buffers, light_in, F32, ANY_COUNT, "light");
    vq_require(&buffers, height > 0 && width > 0 && vq_count(&buffers) / COLOURS == (int64_t)height * width,
               "the light is not of this shape");
    int64_t pixels = buffers.failed ? 0 : (int64_t)(height - height / 2) * (width - width / 2);
    float *halved = vq_write(&buffers, halved_out, F32, COLOURS * pixels, "halved");
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        ssimulacra2_halve(light, height, width, halved);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *opponents_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *light_in, *planes_out;
    int count;
    if (!PyArg_ParseTuple(args, "OiO", &light_in, &count, &planes_out)) return NULL;
    Buffers buffers = {0};
    vq_require(&buffers, count >= 1 && count <= COLOURS, "there are 1 to 3 planes");
    const float *light = vq_read(&buffers, light_in, F32, ANY_COUNT, "light");
    int64_t pixels = vq_count(&buffers) / COLOURS;
    float *planes = vq_write(&buffers, planes_out, F32, count * pixels, "planes");
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        ssimulacra2_opponents(light, pixels, count, planes);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *errors_method(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *original_in, *candidate_in, *sums_out;
    int height, width;
    VqRegion region;
    if (!PyArg_ParseTuple(args, "OOii(iiii)O", &original_in, &candidate_in, &height, &width, &region.x, &region.y,
                          &region.width, &region.height, &sums_out))
        return NULL;
    Buffers buffers = {0};
    bool sound = min32(height, width) >= BLUR_REACH && max32(height, width) <= INT32_MAX - BLUR_REACH;
    vq_require(&buffers, sound && is_inside(region, width, height), "the planes' shape or the region is out of range");
    const float *original = vq_read(&buffers, original_in, F32, (int64_t)height * width, "original");
    const float *candidate = vq_read(&buffers, candidate_in, F32, (int64_t)height * width, "candidate");
    double *sums = vq_write(&buffers, sums_out, F64, 2 * ERROR_MAPS, "sums");
    if (!buffers.failed) {
        Call call;
        vq_begin_call(&call, 1);
        vq_end_call(&call, ssimulacra2_errors(original, candidate, height, width, region, sums), &buffers);
    }
    return vq_release(&buffers);
}

PyMethodDef ssimulacra2_methods[] = {
    {"light", light_method, METH_VARARGS, NULL},
    {"halve", halve_method, METH_VARARGS, NULL},
    {"opponents", opponents_method, METH_VARARGS, NULL},
    {"errors", errors_method, METH_VARARGS, NULL},
    {0},
};
