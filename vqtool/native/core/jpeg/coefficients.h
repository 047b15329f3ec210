/* Codes a picture's coefficients, a pass at a time: first all the means, and then all the details.
 *
 *     pass = for each piece, its counted stream */
#ifndef VQ_JPEG_COEFFICIENTS_H
#define VQ_JPEG_COEFFICIENTS_H

#include "context.h"

VqStatus jpeg_encode_pass(const VqJpegModel *model, const Frame *frame, Pass pass, VqRunner *runner, VqBuffer *out);

/* Into the frame's planes, which start as zeros. The details need the means. */
VqStatus jpeg_decode_pass(const VqJpegModel *model, const Frame *frame, Pass pass, VqRunner *runner, VqBytes in);

#endif
