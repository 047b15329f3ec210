/* The extension module: one submodule for each job in VQ_JOBS, which setup.py lists. */
#include "binding.h"

#define JOB(name) extern PyMethodDef name##_methods[];
VQ_JOBS
#undef JOB

static PyObject *use_avx2(PyObject *Py_UNUSED(module), PyObject *args) {
    int wanted;
    if (!PyArg_ParseTuple(args, "p", &wanted)) return NULL;
    return PyBool_FromLong(vq_use_avx2(wanted));
}

static bool add_job(PyObject *jobs, const char *name, const char *full_name, PyMethodDef *methods) {
    PyObject *job = PyModule_New(full_name);
    bool added = job && PyModule_AddFunctions(job, methods) == 0 && PyDict_SetItemString(jobs, name, job) == 0;
    Py_XDECREF(job);
    return added;
}

static PyMethodDef methods[] = {{"use_avx2", use_avx2, METH_VARARGS, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernels", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__kernels(void) {
    PyObject *module = PyModule_Create(&definition), *jobs = PyDict_New();
    bool sound = module && jobs && PyModule_AddObjectRef(module, "jobs", jobs) == 0;
#define JOB(name) sound = sound && add_job(jobs, #name, "vqtool.native." #name, name##_methods);
    VQ_JOBS
#undef JOB
    Py_XDECREF(jobs);
    if (!sound) Py_CLEAR(module);
    return module;
}
