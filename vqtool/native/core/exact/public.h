#ifndef VQ_EXACT_PUBLIC_H
#define VQ_EXACT_PUBLIC_H

#include "core/vq.h"

/* ---- The exact coder ----
 *
 * It codes a picture of 1 to 4 channels exactly, or within a bound, as one stream. A large picture is cut into
 * independent tiles, and each is a task. Here the peak may also be 0. A field of the options that is left
 * zero asks for nothing, so set them by name. */

/* One of the two modes that model the picture. docs/format.md says what a smooth one's settings byte holds. */
typedef struct {
    bool matching;
    uint8_t settings;
} VqExactModel;

typedef struct {
    const void *base;          /* a lossy picture of the same geometry, which the decoder will have too */
    int32_t max_error;         /* no sample is decoded further off than this */
    int effort;                /* 1 to 3, or 0 for the usual one, which is 2 */
    const VqExactModel *model; /* the only one to try, for a caller who knows its samples */
    size_t most_bytes;         /* gives up once the stream is sure to be longer, and leaves it empty */
} VqExactEncoding;

/* Fills `stream`, which must be empty. A sample past the peak is VQ_ERROR_ARGUMENT. */
VqStatus vq_exact_encode(const void *samples, VqGeometry geometry, const VqExactEncoding *options, VqBuffer *stream,
                         VqRunner *runner);

typedef struct {
    const void *base;       /* the encoder's, or for a region the part of it that vq_exact_cover gives */
    const VqRegion *region; /* NULL for the whole picture */
} VqExactDecoding;

/* Fills `samples`, which are the region's. It decodes only the tiles that the region touches, and only down to
 * the region's last row, so damage elsewhere may pass unseen. The cause of VQ_ERROR_UNSUPPORTED is the name of
 * what the stream uses, such as "mode 7". */
VqStatus vq_exact_decode(VqBytes stream, VqGeometry geometry, const VqExactDecoding *options, void *samples,
                         VqRunner *runner);

/* The part of the picture that decoding a region reads: its tiles, down to a row past its last.
 * The geometry and the region must be ones that vq_exact_decode takes. */
VqRegion vq_exact_cover(VqGeometry geometry, VqRegion region);

#endif
