#ifndef VQ_TRELLIS_PUBLIC_H
#define VQ_TRELLIS_PUBLIC_H

#include "core/vq.h"

/* ---- Tables ---- */

typedef enum { VQ_U8, VQ_I8, VQ_U16, VQ_I16, VQ_U32, VQ_I32 } VqElement;

enum { VQ_MOST_DIMENSIONS = 8, VQ_NAME_BYTES = 32 };

/* One of a codebook's tables: aligned integers, with the last dimension varying fastest. */
typedef struct {
    const char *name;
    VqElement element;
    int dimensions;
    int64_t shape[VQ_MOST_DIMENSIONS];
    const void *data;
} VqTable;

/* ---- trellis: the lossy coder, for 1 or 3 channels ---- */

/* A codebook, checked and laid out for coding. It never changes, so calls may share it. */
typedef struct VqTrellisModel VqTrellisModel;

/* `version` is the codebook's: 1 is tuned for PSNR, and 2 for the eye. Tables that it does not need are ignored.
 * Where one is missing or damaged, `culprit` gets its name, and the cause is a phrase to follow that. */
VqStatus vq_trellis_load(const VqTable *tables, size_t count, int version, VqTrellisModel **model,
                         char culprit[VQ_NAME_BYTES]);
void vq_trellis_free(VqTrellisModel *model);

/* A picture has this many layers, at most VQ_TRELLIS_MOST_LAYERS. The first is a thumbnail, and each later one
 * doubles the resolution. */
enum { VQ_TRELLIS_MOST_LAYERS = 28 };
int vq_trellis_layer_count(VqGeometry geometry);

typedef struct {
    int scale;       /* 0 to 31: decodes the picture at 1/2^scale of each side, rounded up */
    VqRegion region; /* of that picture. Only the strips that it needs are decoded */
} VqTrellisDecodeOptions;

/* Fills `samples` with the region, from one or more leading layers and the model that they were made with. */
VqStatus vq_trellis_decode(const VqTrellisModel *model, VqGeometry geometry, const VqBytes *layers, int count,
                           const VqTrellisDecodeOptions *options, void *samples, VqRunner *runner);

typedef struct {
    double step;    /* in samples; or in 256ths of the range of lightness, for the eye */
    int8_t axes[4]; /* for colour tuned for PSNR: a rotation of RGB as a quaternion, not all 0 */
    void *decoded;  /* NULL, or room for the samples that the layers decode to */
    struct VqTrellisObserver *observer; /* NULL, or for training: see trellis/observer.h. It takes one thread */
} VqTrellisEncodeOptions;

/* Fills vq_trellis_layer_count(geometry) empty buffers. */
VqStatus vq_trellis_encode(const VqTrellisModel *model, VqGeometry geometry, const void *samples,
                           const VqTrellisEncodeOptions *options, VqBuffer *layers, VqRunner *runner);

#endif
