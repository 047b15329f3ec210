/* What the core's entry points share: statuses, checks of their arguments, and running their tasks. */
#ifndef VQ_CALLS_H
#define VQ_CALLS_H

#include "base.h"

INLINE VqStatus success(void) { return (VqStatus){VQ_OK, NULL}; }
INLINE VqStatus bad_argument(const char *cause) { return (VqStatus){VQ_ERROR_ARGUMENT, cause}; }
INLINE VqStatus damaged(const char *cause) { return (VqStatus){VQ_ERROR_DAMAGED, cause}; }
INLINE VqStatus out_of_memory(void) { return (VqStatus){VQ_ERROR_MEMORY, "there is not enough memory"}; }
INLINE VqStatus cancelled(void) { return (VqStatus){VQ_ERROR_CANCELLED, "it was cancelled"}; }

INLINE bool is_geometry(VqGeometry geometry) {
    return geometry.width > 0 && geometry.height > 0 && geometry.channels > 0 && geometry.peak > 0 &&
           geometry.peak <= UINT16_MAX;
}

INLINE bool is_inside(VqRegion region, int32_t width, int32_t height) {
    return region.x >= 0 && region.y >= 0 && region.width > 0 && region.height > 0 &&
           region.width <= width - region.x && region.height <= height - region.y;
}

INLINE size_t sample_bytes(VqGeometry geometry) { return geometry.peak <= UINT8_MAX ? 1 : 2; }

INLINE int threads_of(const VqRunner *runner) { return runner && runner->threads > 1 ? runner->threads : 1; }

/* A task that may take over a tenth of a second asks this as it goes. */
INLINE bool is_cancelled(VqRunner *runner) { return runner && runner->is_cancelled && runner->is_cancelled(runner); }

/* On the runner's threads, or else in order on this one. */
VqStatus run_job(VqRunner *runner, const VqJob *job);

#endif
