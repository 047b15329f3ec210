/* vqtool's core: the pixel work of its coders, in plain C11. This header is its manual.
 *
 * The core turns layers and tables into samples and back, one call for each picture. It knows no container,
 * file or language: docs/format.md says where a .vqz keeps the layers, and a .vqb the tables.
 *
 * These hold for every function:
 *   - Streams and tables are untrusted. The outcome is an error or some picture, and never a stray access.
 *   - It keeps no pointer that it was given and no state, and may be called from any number of threads.
 *   - It starts no thread. The caller may lend it some, in a VqRunner.
 *   - Its result is the same for any number of threads, and decoding is the same on every CPU.
 *   - After an error its outputs hold nothing of use, and nothing needs to be freed.
 */
#ifndef VQ_H
#define VQ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- Errors ---- */

typedef enum {
    VQ_OK,
    VQ_ERROR_ARGUMENT,    /* the caller broke this header's contract */
    VQ_ERROR_MEMORY,
    VQ_ERROR_DAMAGED,     /* a stream or a table breaks the format */
    VQ_ERROR_UNSUPPORTED, /* it uses something that a later release added */
    VQ_ERROR_LIMIT,       /* it is sound, but too large for this coder */
    VQ_ERROR_CANCELLED,   /* the runner asked for it */
} VqCode;

typedef struct {
    VqCode code;
    const char *cause; /* a constant phrase in English; NULL with VQ_OK */
} VqStatus;

/* ---- Bytes and samples ---- */

typedef struct {
    const uint8_t *data;
    size_t size;
} VqBytes;

/* Bytes that the core allocated. Give them back with vq_buffer_free, which leaves the buffer empty. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
} VqBuffer;

void vq_buffer_free(VqBuffer *buffer);

/* A whole picture. Its samples are from 0 to `peak`: uint8_t up to a peak of 255, and uint16_t above. */
typedef struct {
    int32_t width, height; /* at least 1 */
    int32_t channels;
    int32_t peak;          /* 1 to 65535 */
} VqGeometry;

/* A part of a picture, at least one pixel large and wholly inside it. Wherever samples are passed, they are
 * those of a picture or a region, row after row with no gaps, and with each pixel's channels together. */
typedef struct {
    int32_t x, y, width, height;
} VqRegion;

/* ---- Threads ---- */

/* Work in numbered tasks. A task waits only for tasks of lower numbers, so one thread may run them in order. */
typedef struct {
    size_t tasks;
    void *state;
    /* `worker` is below the runner's `threads`, and no two tasks that run at once have the same. */
    VqStatus (*run)(void *state, size_t task, int worker);
    /* Whether all that the task waits for has been run. NULL if no task waits. */
    bool (*is_ready)(void *state, size_t task);
} VqJob;

/* Lends threads to a call, and may stop it. NULL in its place means the calling thread alone. */
typedef struct VqRunner VqRunner;
struct VqRunner {
    int threads;
    /* Runs each task once it is ready, the lowest first. After a failure it starts no more, waits for those
     * that are running, and returns the failure of the lowest task. It is needed only above one thread. */
    VqStatus (*run)(VqRunner *runner, const VqJob *job);
    /* Asked many times a second, from any of the threads, and may be NULL. Once true, it must stay so. */
    bool (*is_cancelled)(VqRunner *runner);
};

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

/* ---- trellis: the lossy coder, for 1 or 3 channels ----
 *
 * A reference is a similar picture of the same geometry that both sides have. The layers say how much of it to
 * trust at each place and level, but not whether there is one: the caller must know. */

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
    const void *reference; /* the encoder's, whole and at full size */
} VqTrellisDecodeOptions;

/* Fills `samples` with the region, from one or more leading layers and the model that they were made with. */
VqStatus vq_trellis_decode(const VqTrellisModel *model, VqGeometry geometry, const VqBytes *layers, int count,
                           const VqTrellisDecodeOptions *options, void *samples, VqRunner *runner);

typedef struct {
    double step;    /* in samples; or in 256ths of the range of lightness, for the eye */
    int8_t axes[4]; /* for colour tuned for PSNR: a rotation of RGB as a quaternion, not all 0 */
    const void *reference; /* or NULL */
    void *decoded;  /* NULL, or room for the samples that the layers decode to */
    struct VqTrellisObserver *observer; /* NULL, or for training: see trellis/observer.h. It takes one thread */
} VqTrellisEncodeOptions;

/* Fills vq_trellis_layer_count(geometry) empty buffers. */
VqStatus vq_trellis_encode(const VqTrellisModel *model, VqGeometry geometry, const void *samples,
                           const VqTrellisEncodeOptions *options, VqBuffer *layers, VqRunner *runner);

/* ---- The exact coder ----
 *
 * It codes a picture of 1 to 4 channels exactly, or within a bound, as one stream. A large picture is cut into
 * independent tiles, and each is a task. Here the peak may also be 0. A field of the options that is left
 * zero asks for nothing, so set them by name.
 *
 * Two kinds of picture, of the same geometry, may be known to both sides. A base is a lossy copy, which the stream
 * corrects. A reference is merely a similar picture, such as the frame before, which informs the models. */

/* The modes that model the picture. */
typedef enum { VQ_EXACT_SMOOTH, VQ_EXACT_MATCHING, VQ_EXACT_LINEAR } VqExactMethod;

typedef struct {
    VqExactMethod method;
    uint8_t settings; /* of a smooth one. docs/format.md says what the byte holds */
} VqExactModel;

typedef struct {
    const void *base;
    const void *reference;     /* used only where it pays, and never together with a base */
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
    const void *reference;  /* likewise, by vq_exact_tiles. It may be NULL if the stream does not need it */
    const VqRegion *region; /* NULL for the whole picture */
} VqExactDecoding;

bool vq_exact_needs_reference(VqBytes stream);

/* Fills `samples`, which are the region's. It decodes only the tiles that the region touches, and only down to
 * the region's last row, so damage elsewhere may pass unseen. The cause of VQ_ERROR_UNSUPPORTED is the name of
 * what the stream uses, such as "mode 99". */
VqStatus vq_exact_decode(VqBytes stream, VqGeometry geometry, const VqExactDecoding *options, void *samples,
                         VqRunner *runner);

/* The tiles that a region touches, and their part down to a row past the region's last.
 * The geometry and the region must be ones that vq_exact_decode takes. */
VqRegion vq_exact_tiles(VqGeometry geometry, VqRegion region);
VqRegion vq_exact_cover(VqGeometry geometry, VqRegion region);

/* ---- palette: its pixel work, beside the exact coder's and trellis's ---- */

/* Gives each pixel of a picture the colour that its index names, among `count` from 1 to 65536. Colours are
 * stored like pixels. Indices are uint8_t up to a count of 256, and uint16_t above. One past the last is damage. */
VqStatus vq_palette_paint(VqGeometry geometry, const void *indices, const void *colours, int32_t count, void *samples);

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

/* ---- The CPU ---- */

/* Chooses between the AVX2 kernels, which are the default where the CPU has them, and the portable ones. They
 * give the same bytes. This is the one setting that outlives a call: change it only while none is running.
 * Returns whether the AVX2 kernels now run. */
bool vq_use_avx2(bool wanted);

#endif
