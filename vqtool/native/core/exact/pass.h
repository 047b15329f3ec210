/* One pass of a model over a tile, through the range coder. The same code encodes and decodes. */
#ifndef VQ_EXACT_PASS_H
#define VQ_EXACT_PASS_H

#include "core/common/range_coder.h"
#include "rows.h"

enum {
    WORK_PER_BYTE = 4096, /* a stream is padded to a byte for this much, so a short one cannot keep a decoder busy */
    POLL_PIXELS = 1 << 14,
};

typedef struct {
    VqGeometry geometry;
    VqExactModel model;
    int32_t bound;           /* only the smooth mode heeds this and the base */
    const Source *base;
    const Source *reference; /* at most one of these two has samples */
    const Source *source;    /* when encoding */
    Canvas *canvas;          /* when decoding */
    RangeCoder coder;
    VqRunner *runner;
    int64_t work; /* the samples and pixels that took the slow way */
} Pass;

/* Leaves in `size` the bytes that the range-coded stream takes, or −1 if the coder's bytes ran out. */
VqStatus exact_run_pass(Pass *pass, int64_t *size);

/* ---- For the models ---- */

INLINE bool out_of_bytes(const Pass *pass) {
    return range_overrun(&pass->coder) || pass->work > pass->coder.size * WORK_PER_BYTE;
}

INLINE int32_t rows_to_code(const Pass *pass) {
    return pass->canvas ? rows_needed(pass->canvas) : pass->geometry.height;
}

/* Asked before each row. */
INLINE bool should_stop(const Pass *pass, int32_t y) {
    int32_t width = pass->geometry.width;
    bool is_due = y * width % POLL_PIXELS < width;
    return out_of_bytes(pass) || (is_due && is_cancelled(pass->runner));
}

INLINE bool should_code_row(const Pass *pass, int32_t y) { return y < rows_to_code(pass) && !should_stop(pass, y); }

/* Each returns false if memory runs out. */
bool exact_smooth(Pass *pass), exact_smooth_avx2(Pass *pass);
bool exact_matching(Pass *pass), exact_matching_avx2(Pass *pass);
bool exact_linear(Pass *pass), exact_linear_avx2(Pass *pass);

#endif
