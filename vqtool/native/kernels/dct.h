/* The orthonormal 4x4 DCT in integers: down the columns, then along the rows, rounding after each. */
#ifndef VQ_DCT_H
#define VQ_DCT_H

#include "core/common/base.h"

enum { DCT_AREA = 16 };

/* `size` values, in blocks of DCT_AREA. */
void dct_transform(const int32_t *from, int32_t *to, int64_t size, bool inverse);

#endif
