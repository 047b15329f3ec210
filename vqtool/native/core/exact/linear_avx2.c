/* linear.c once more, for AVX2. */
#include "core/common/base.h"

#if VQ_X86
#define TUNED 1
#include "linear.c"
#endif
