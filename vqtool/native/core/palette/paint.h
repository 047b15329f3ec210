/* The pixel work of decoding `palette`, beside the exact coder's and trellis's. core/vq.h's rules hold. */
#ifndef VQ_PAINT_H
#define VQ_PAINT_H

#include "core/vq.h"

/* Gives each pixel of a picture the colour that its index names, among `count` from 1 to 65536. Colours are
 * stored like pixels. Indices are uint8_t up to a count of 256, and uint16_t above. One past the last is damage. */
VqStatus vq_palette_paint(VqGeometry geometry, const void *indices, const void *colours, int32_t count, void *samples);

#endif
