/* Running a pass, as pass.h declares it. */
#include "pass.h"

static bool run_model(Pass *pass) {
    typedef bool (*Model)(Pass *pass);
#if VQ_X86
    static const Model TUNED_MODELS[] = {exact_smooth_avx2, exact_matching_avx2, exact_linear_avx2};
    if (vq_avx2) return TUNED_MODELS[pass->model.method](pass);
#endif
    static const Model MODELS[] = {exact_smooth, exact_matching, exact_linear};
    return MODELS[pass->model.method](pass);
}

VqStatus exact_run_pass(Pass *pass, int64_t *size) {
    RangeCoder *coder = &pass->coder;
    if (!run_model(pass)) return out_of_memory();
    if (is_cancelled(pass->runner)) return cancelled();
    if (coder->out) range_finish(coder);
    int64_t coded = coder->position - (coder->out ? 0 : IMPLIED_BYTES);
    int64_t padded = (pass->work + WORK_PER_BYTE - 1) / WORK_PER_BYTE;
    *size = out_of_bytes(pass) ? -1 : coded > padded ? coded : padded;
    if (coder->out && *size > coded) memset(coder->out + coded, 0, (size_t)(*size - coded));
    return success();
}
