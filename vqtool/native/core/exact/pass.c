/* Running a pass, as pass.h declares it. */
#include "pass.h"

static bool run_model(Pass *pass) {
    bool matching = pass->model.method == VQ_EXACT_MATCHING;
#if VQ_X86
    if (vq_avx2) return matching ? exact_matching_avx2(pass) : exact_smooth_avx2(pass);
#endif
    return matching ? exact_matching(pass) : exact_smooth(pass);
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
