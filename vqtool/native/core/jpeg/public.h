/* The JPEG coder's part of vq.h. */
#ifndef VQ_JPEG_PUBLIC_H
#define VQ_JPEG_PUBLIC_H

#include "core/vq.h"

/* ---- JPEG files ----
 *
 * These take the Huffman-coded scans out of a JPEG, code their coefficients in fewer bytes, and put the scans
 * back bit for bit. Sequential and progressive 8-bit pictures of up to four components are taken. */

typedef struct {
    const int16_t *values;
    size_t count;
} VqJpegTable;

/* The tables of a `jpeg` codebook. Each pair is for a picture's first component, and for its others. */
typedef struct {
    VqJpegTable sizes[2], networks[2];
    VqJpegTable logits, halving;
} VqJpegModel;

enum {
    VQ_JPEG_REST,    /* the file without the picture's scans */
    VQ_JPEG_NOTES,   /* what the scans' writer chose freely, such as its padding. It deflates well */
    VQ_JPEG_MEANS,   /* the DC coefficients, coded */
    VQ_JPEG_DETAILS, /* the AC coefficients, coded */
    VQ_JPEG_PARTS,
};

/* Takes apart the picture with which `file` starts. Whatever follows the picture, or the first fault in its
 * scans, stays in the rest. A file with no scan that can be taken gives VQ_ERROR_UNSUPPORTED. */
VqStatus vq_jpeg_encode(const VqJpegModel *model, VqBytes file, VqBuffer parts[VQ_JPEG_PARTS], VqRunner *runner);

/* The file that the parts were made from. One of more than `most_bytes` counts as damaged. */
VqStatus vq_jpeg_restore(const VqJpegModel *model, const VqBytes parts[VQ_JPEG_PARTS], size_t most_bytes,
                         VqBuffer *file, VqRunner *runner);

/* The picture at 1/8 of each side, for which the details are not read. The 8-bit `samples` are the
 * blocks' means, in the JPEG's own components: subsampled ones are interpolated, and no colours are converted. */
VqStatus vq_jpeg_preview(const VqJpegModel *model, const VqBytes parts[VQ_JPEG_PARTS], size_t most_bytes,
                         VqGeometry *geometry, VqBuffer *samples, VqRunner *runner);

#endif
