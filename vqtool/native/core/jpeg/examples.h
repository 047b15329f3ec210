/* What a codebook's networks are trained on: the very rows that they will see when coding. */
#ifndef VQ_JPEG_EXAMPLES_H
#define VQ_JPEG_EXAMPLES_H

#include "core/vq.h"

/* Appends the context of every `stride`th move through one of the picture's components, if it has that one.
 * Each holds both passes, and ROW_HERE holds all that they code. */
VqStatus jpeg_collect_examples(VqBytes file, const int16_t *halving, int component, int32_t stride, VqRunner *runner,
                               VqBuffer *examples);

#endif
