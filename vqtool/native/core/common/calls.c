/* Running a job, as calls.h declares it. */
#include "calls.h"

VqStatus run_job(VqRunner *runner, const VqJob *job) {
    if (threads_of(runner) > 1 && job->tasks > 1) return runner->run(runner, job);
    VqStatus status = success();
    for (size_t task = 0; task < job->tasks && !status.code; task++)
        status = is_cancelled(runner) ? cancelled() : job->run(job->state, task, 0);
    return status;
}
