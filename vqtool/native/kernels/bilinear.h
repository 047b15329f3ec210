/* Doubles a plane: each new sample is 9, 3, 3 and 1 sixteenths of the four nearest. */
#ifndef VQ_BILINEAR_H
#define VQ_BILINEAR_H

#include "core/common/base.h"

/* `mixed` is scratch, with room for width + 2. */
void bilinear_double(const int16_t *plane, size_t height, size_t width, int32_t *mixed, int16_t *doubled);

#endif
