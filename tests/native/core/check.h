/* What the tests of the core share: a check that says where it failed, seeded noise, and a wayward runner. */
#ifndef VQ_CHECK_H
#define VQ_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include "core/vq.h"

#define CHECK(holds) ((holds) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #holds), exit(1)))

/* From 0 to `count` − 1. */
static inline int32_t random_below(int32_t count) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (int32_t)((state >> 33) % (uint32_t)count);
}

static inline VqRegion random_region(int32_t width, int32_t height) {
    VqRegion region = {random_below(width), random_below(height), 0, 0};
    region.width = 1 + random_below(width - region.x), region.height = 1 + random_below(height - region.y);
    return region;
}

/* Takes the last task that is ready, as no real runner would, and so shows a need that a task fails to state. */
static inline VqStatus run_latest_first(VqRunner *runner, const VqJob *job) {
    bool *done = calloc(job->tasks, sizeof *done);
    VqStatus status = {VQ_OK, NULL};
    for (size_t left = job->tasks; left && !status.code; left--) {
        size_t task = job->tasks - 1;
        while (done[task] || (job->is_ready && !job->is_ready(job->state, task))) CHECK(task-- > 0);
        status = job->run(job->state, task, random_below(runner->threads));
        done[task] = true;
    }
    free(done);
    return status;
}

#endif
