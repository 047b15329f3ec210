/* Checked access to Python's buffers, as binding.h declares it. */
#include "binding.h"

/* Each element's size, and the codes of the struct module that may stand for it. */
static const struct {
    Py_ssize_t size;
    const char *codes, *name;
} ELEMENTS[] = {
    [U8] = {1, "B?", "uint8"},   [I8] = {1, "b", "int8"},     [U16] = {2, "H", "uint16"},
    [I16] = {2, "h", "int16"},   [U32] = {4, "IL", "uint32"}, [I32] = {4, "il", "int32"},
    [U64] = {8, "LQ", "uint64"}, [I64] = {8, "lq", "int64"},  [F32] = {4, "f", "float32"},
    [F64] = {8, "d", "float64"},
};

static bool holds_elements(const Py_buffer *view, Element element) {
    const char *code = view->format ? view->format : "B";
    if (*code == '<' || *code == '=' || *code == '@') code++;
    return view->itemsize == ELEMENTS[element].size && code[0] && !code[1] &&
           strchr(ELEMENTS[element].codes, *code) &&
           (view->len == 0 || (uintptr_t)view->buf % (size_t)view->itemsize == 0);
}

static void *borrow(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name,
                    int flags) {
    if (!vq_require(buffers, buffers->held < MOST_BUFFERS, "too many buffers")) return NULL;
    Py_buffer *view = &buffers->views[buffers->held];
    buffers->failed = true;
    if (PyObject_GetBuffer(object, view, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0) return NULL;
    buffers->held++;
    if (!holds_elements(view, element))
        return PyErr_Format(PyExc_ValueError, "%s must hold aligned %s", name, ELEMENTS[element].name);
    if (count != ANY_COUNT && view->len / view->itemsize != count)
        return PyErr_Format(PyExc_ValueError, "%s must hold %lld elements, not %zd", name, (long long)count,
                            view->len / view->itemsize);
    buffers->failed = false;
    return view->buf;
}

const void *vq_read(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name) {
    return borrow(buffers, object, element, count, name, 0);
}

void *vq_write(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name) {
    return borrow(buffers, object, element, count, name, PyBUF_WRITABLE);
}

VqBytes vq_read_bytes(Buffers *buffers, PyObject *object, const char *name) {
    const uint8_t *data = vq_read(buffers, object, U8, ANY_COUNT, name);
    return (VqBytes){data, (size_t)vq_count(buffers)};
}

static void *borrow_samples(Buffers *buffers, PyObject *object, VqGeometry geometry, int64_t pixels, const char *name,
                            int flags) {
    bool sound = geometry.width > 0 && geometry.height > 0 && geometry.channels > 0 && geometry.peak > 0 &&
                 geometry.peak <= UINT16_MAX && pixels > 0 && pixels <= INT64_MAX / geometry.channels;
    if (!vq_require(buffers, sound, "the picture's shape or peak is out of range")) return NULL;
    return borrow(buffers, object, geometry.peak <= UINT8_MAX ? U8 : U16, pixels * geometry.channels, name, flags);
}

const void *vq_read_samples(Buffers *buffers, PyObject *object, VqGeometry geometry, int64_t pixels, const char *name) {
    return borrow_samples(buffers, object, geometry, pixels, name, 0);
}

void *vq_write_samples(Buffers *buffers, PyObject *object, VqGeometry geometry, int64_t pixels, const char *name) {
    return borrow_samples(buffers, object, geometry, pixels, name, PyBUF_WRITABLE);
}

PyObject *vq_take_bytes(VqBuffer *buffer) {
    PyObject *bytes = PyBytes_FromStringAndSize((const char *)buffer->data, (Py_ssize_t)buffer->size);
    vq_buffer_free(buffer);
    return bytes;
}

int64_t vq_count(const Buffers *buffers) {
    if (buffers->failed || !buffers->held) return 0;
    const Py_buffer *view = &buffers->views[buffers->held - 1];
    return view->len / view->itemsize;
}

bool vq_require(Buffers *buffers, bool holds, const char *message) {
    if (!buffers->failed && !holds) {
        PyErr_SetString(PyExc_ValueError, message);
        buffers->failed = true;
    }
    return !buffers->failed;
}

static void *unless_exhausted(Buffers *buffers, void *memory) {
    if (!memory) {
        PyErr_NoMemory();
        buffers->failed = true;
    }
    return memory;
}

void *vq_allocate(Buffers *buffers, size_t count, size_t size) {
    return buffers->failed ? NULL : unless_exhausted(buffers, calloc(count ? count : 1, size));
}

void *vq_allocate_lines(Buffers *buffers, size_t bytes) {
    bytes = (bytes + LINE - 1) / LINE * LINE;
    void *memory = buffers->failed ? NULL : unless_exhausted(buffers, aligned_alloc(LINE, bytes));
    return memory ? memset(memory, 0, bytes) : NULL;
}

static void give_back(Buffers *buffers) {
    while (buffers->held) PyBuffer_Release(&buffers->views[--buffers->held]);
}

PyObject *vq_release(Buffers *buffers) {
    give_back(buffers);
    return buffers->failed ? NULL : Py_NewRef(Py_None);
}

PyObject *vq_release_with(Buffers *buffers, int64_t value) {
    give_back(buffers);
    return buffers->failed ? NULL : PyLong_FromLongLong(value);
}

PyObject *vq_release_with_values(Buffers *buffers, const char *format, ...) {
    give_back(buffers);
    va_list values;
    va_start(values, format);
    PyObject *result = buffers->failed ? NULL : Py_VaBuildValue(format, values);
    va_end(values);
    return result;
}

PyObject *vq_release_with_bytes(Buffers *buffers, VqBuffer *buffer) {
    give_back(buffers);
    if (!buffers->failed) return vq_take_bytes(buffer);
    vq_buffer_free(buffer);
    return NULL;
}
