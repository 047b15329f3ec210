/* The choice between the portable kernels and the tuned ones. */
#include "base.h"

#if VQ_X86
bool vq_avx2 = false;
#endif

bool vq_use_avx2(bool wanted) {
#if VQ_X86
    __builtin_cpu_init();
    vq_avx2 = wanted && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
              __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
#else
    (void)wanted;
#endif
    return vq_avx2;
}

__attribute__((constructor)) static void choose_default(void) { vq_use_avx2(true); }
