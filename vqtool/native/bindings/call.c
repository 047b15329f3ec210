/* Calls into the core, as binding.h declares them: the threads that it borrows, signals, and its errors. */
#include "binding.h"

#include <pthread.h>
#include <time.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "core/common/calls.h"

enum {
    MOST_THREADS = 256,
    SECOND_NS = 1000000000,
    POLL_NS = SECOND_NS / 20,
    TRIM_POLLS = 10,
    LOOK_AHEAD = 1024, /* tasks past the first unstarted one. It bounds the search for one that is ready */
};

static int64_t now_ns(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (int64_t)time.tv_sec * SECOND_NS + time.tv_nsec;
}

/* glibc keeps the blocks that a call frees, which on a large picture add up to more than the picture. A call that
 * lasts long enough to be on one hands them back now and then, and as it ends. */
static void trim_heap(void) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

/* Python runs signal handlers only with the GIL, so the calling thread takes that back now and then. */
static bool poll_signals(VqRunner *runner) {
    Call *call = (Call *)runner;
    if (!call->interrupted && PyThread_get_thread_ident() == call->caller &&
        now_ns(CLOCK_MONOTONIC) >= call->next_poll_ns) {
        PyEval_RestoreThread(call->python);
        call->interrupted = PyErr_CheckSignals() < 0;
        call->python = PyEval_SaveThread();
        call->next_poll_ns = now_ns(CLOCK_MONOTONIC) + POLL_NS;
        if (++call->polls % TRIM_POLLS == 0) trim_heap();
    }
    return call->interrupted;
}

/* The threads that share one job. All below `job` is guarded by `lock`. */
typedef struct {
    VqRunner *runner;
    const VqJob *job;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool *started;
    size_t first_unstarted, failed_task;
    int workers, running;
    VqStatus status;
} Pool;

static bool take_task(Pool *pool, size_t *task) {
    const VqJob *job = pool->job;
    size_t end = pool->first_unstarted + LOOK_AHEAD;
    for (*task = pool->first_unstarted; !pool->status.code && *task < job->tasks && *task < end; ++*task) {
        if (pool->started[*task] || (job->is_ready && !job->is_ready(job->state, *task))) continue;
        pool->started[*task] = true;
        while (pool->first_unstarted < job->tasks && pool->started[pool->first_unstarted]) pool->first_unstarted++;
        return true;
    }
    return false;
}

static void run_task(Pool *pool, size_t task, int worker) {
    pool->running++;
    pthread_mutex_unlock(&pool->lock);
    VqStatus status = poll_signals(pool->runner) ? cancelled() : pool->job->run(pool->job->state, task, worker);
    pthread_mutex_lock(&pool->lock);
    pool->running--;
    if (status.code && task < pool->failed_task) pool->status = status, pool->failed_task = task;
    pthread_cond_broadcast(&pool->changed);
}

static void await_change(Pool *pool) {
    int64_t until = now_ns(CLOCK_REALTIME) + POLL_NS;
    struct timespec time = {.tv_sec = until / SECOND_NS, .tv_nsec = until % SECOND_NS};
    pthread_cond_timedwait(&pool->changed, &pool->lock, &time);
    pthread_mutex_unlock(&pool->lock);
    poll_signals(pool->runner);
    pthread_mutex_lock(&pool->lock);
}

/* Stays until the last task has ended, so that the calling thread still answers signals. */
static void *work(void *shared) {
    Pool *pool = shared;
    pthread_mutex_lock(&pool->lock);
    int worker = pool->workers++;
    for (size_t task;;) {
        if (take_task(pool, &task)) run_task(pool, task, worker);
        else if (pool->running) await_change(pool);
        else break;
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static VqStatus run_on_threads(VqRunner *runner, const VqJob *job) {
    Pool pool = {runner, job, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, calloc(job->tasks, sizeof(bool)),
                 .failed_task = SIZE_MAX};
    if (!pool.started) return out_of_memory();
    pthread_t others[MOST_THREADS];
    int count = 0;
    /* Where the system has no thread to spare, fewer will do. */
    while (count + 1 < runner->threads && (size_t)count + 1 < job->tasks &&
           pthread_create(&others[count], NULL, work, &pool) == 0)
        count++;
    work(&pool);
    while (count) pthread_join(others[--count], NULL);
    pthread_cond_destroy(&pool.changed);
    pthread_mutex_destroy(&pool.lock);
    free(pool.started);
    return pool.status;
}

VqRunner *vq_begin_call(Call *call, int threads) {
    call->runner = (VqRunner){clamp32(threads, 1, MOST_THREADS), run_on_threads, poll_signals};
    call->caller = PyThread_get_thread_ident();
    call->next_poll_ns = now_ns(CLOCK_MONOTONIC) + POLL_NS;
    call->polls = 0;
    atomic_init(&call->interrupted, false);
    call->python = PyEval_SaveThread();
    return &call->runner;
}

static void raise_own(const char *name, const char *cause) {
    PyObject *errors = PyImport_ImportModule("vqtool.errors");
    PyObject *type = errors ? PyObject_GetAttrString(errors, name) : NULL;
    if (type) PyErr_SetString(type, cause);
    Py_XDECREF(type);
    Py_XDECREF(errors);
}

bool vq_end_call(Call *call, VqStatus status, Buffers *buffers) {
    if (call->polls >= TRIM_POLLS) trim_heap();
    PyEval_RestoreThread(call->python);
    switch (call->interrupted ? VQ_ERROR_CANCELLED : status.code) {
    case VQ_OK: return true;
    case VQ_ERROR_CANCELLED: break; /* the handler's exception is set */
    case VQ_ERROR_ARGUMENT: PyErr_SetString(PyExc_ValueError, status.cause); break;
    case VQ_ERROR_MEMORY: PyErr_NoMemory(); break;
    case VQ_ERROR_LIMIT: raise_own("LimitError", status.cause); break;
    case VQ_ERROR_DAMAGED:
    case VQ_ERROR_UNSUPPORTED: raise_own("FormatError", status.cause); break;
    }
    buffers->failed = true;
    return false;
}
