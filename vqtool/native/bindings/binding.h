/* What the bindings share: checked access to Python's buffers, and calls into the core. */
#ifndef VQ_BINDING_H
#define VQ_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdatomic.h>

#include "core/common/base.h"

typedef enum { U8, I8, U16, I16, U32, I32, U64, I64, F32, F64 } Element;

enum { MOST_BUFFERS = 24, ANY_COUNT = -1 };

/* The buffers that one call holds. Start from {0}, borrow each, test `failed` once, and release. */
typedef struct {
    Py_buffer views[MOST_BUFFERS];
    int held;
    bool failed;
} Buffers;

/* The elements of a C-contiguous, aligned buffer of exactly `count` of them, or of ANY_COUNT.
 * Otherwise sets `failed` and a ValueError that gives `name`. Does nothing after a failure. */
const void *vq_read(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name);
void *vq_write(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name);

/* As vq_read, for bytes of any number. */
VqBytes vq_read_bytes(Buffers *buffers, PyObject *object, const char *name);

/* The number of elements in the buffer borrowed last; 0 after a failure. */
int64_t vq_count(const Buffers *buffers);

/* Unless `holds`, sets `failed` and a ValueError. Returns whether all is still well. */
bool vq_require(Buffers *buffers, bool holds, const char *message);

/* Gives the buffers back. Returns None, or NULL after a failure. */
PyObject *vq_release(Buffers *buffers);

/* Gives the buffers back. Returns `value`, or NULL after a failure. */
PyObject *vq_release_with(Buffers *buffers, int64_t value);

/* The same for what Py_BuildValue makes of `format`. */
PyObject *vq_release_with_values(Buffers *buffers, const char *format, ...);

/* The same for the bytes of `buffer`, which is freed either way. */
PyObject *vq_release_with_bytes(Buffers *buffers, VqBuffer *buffer);

/* Zeroed memory for free(), or NULL with `failed` and a MemoryError set. Needs the GIL. */
void *vq_allocate(Buffers *buffers, size_t count, size_t size);

/* The same from the start of a cache line. It touches every page at once, so it is for small blocks. */
void *vq_allocate_lines(Buffers *buffers, size_t bytes);

/* The samples of `pixels` pixels of a picture, whose geometry is checked first. */
const void *vq_read_samples(Buffers *buffers, PyObject *object, VqGeometry geometry, int64_t pixels, const char *name);
void *vq_write_samples(Buffers *buffers, PyObject *object, VqGeometry geometry, int64_t pixels, const char *name);

/* One call into the core, which runs without the GIL, on POSIX threads, and stops when a signal handler raises:
 *
 *     Call call;
 *     VqRunner *runner = vq_begin_call(&call, threads);
 *     vq_end_call(&call, vq_work(..., runner), &buffers);
 */
typedef struct {
    VqRunner runner;
    PyThreadState *python;
    unsigned long caller;
    int64_t next_poll_ns, polls;
    atomic_bool interrupted;
} Call;

VqRunner *vq_begin_call(Call *call, int threads);

/* A failure sets `failed` and an exception: FormatError or LimitError with the core's cause, ValueError,
 * MemoryError, or what the signal handler raised. Returns whether all is well. */
bool vq_end_call(Call *call, VqStatus status, Buffers *buffers);

/* The buffer as bytes, or NULL with an exception. It is freed either way. */
PyObject *vq_take_bytes(VqBuffer *buffer);

#endif
