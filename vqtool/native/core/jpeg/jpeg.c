/* The JPEG coder's entry points, as vq.h declares them. */
#include "coefficients.h"
#include "scans.h"

VqStatus vq_jpeg_encode(const VqJpegModel *model, VqBytes file, VqBuffer parts[VQ_JPEG_PARTS], VqRunner *runner) {
    Frame frame = {0};
    memset(parts, 0, VQ_JPEG_PARTS * sizeof *parts);
    VqStatus status = jpeg_read_scans(file, runner, &frame, &parts[VQ_JPEG_REST], &parts[VQ_JPEG_NOTES]);
    if (!status.code) status = jpeg_encode_pass(model, &frame, MEANS_PASS, runner, &parts[VQ_JPEG_MEANS]);
    if (!status.code) status = jpeg_encode_pass(model, &frame, DETAILS_PASS, runner, &parts[VQ_JPEG_DETAILS]);
    jpeg_free(&frame);
    for (int part = 0; status.code && part < VQ_JPEG_PARTS; part++) vq_buffer_free(&parts[part]);
    return status;
}

static VqStatus decode(const VqJpegModel *model, const VqBytes *parts, size_t most_bytes, bool with_details,
                       VqRunner *runner, Frame *frame) {
    VqStatus status = jpeg_read_frame(parts[VQ_JPEG_REST], parts[VQ_JPEG_NOTES], most_bytes, frame);
    if (!status.code && !jpeg_allocate(frame, with_details)) status = out_of_memory();
    if (!status.code) status = jpeg_decode_pass(model, frame, MEANS_PASS, runner, parts[VQ_JPEG_MEANS]);
    if (!status.code && with_details)
        status = jpeg_decode_pass(model, frame, DETAILS_PASS, runner, parts[VQ_JPEG_DETAILS]);
    return status;
}

VqStatus vq_jpeg_restore(const VqJpegModel *model, const VqBytes parts[VQ_JPEG_PARTS], size_t most_bytes,
                         VqBuffer *file, VqRunner *runner) {
    Frame frame = {0};
    *file = (VqBuffer){0};
    VqStatus status = decode(model, parts, most_bytes, true, runner, &frame);
    if (!status.code)
        status = jpeg_write_scans(parts[VQ_JPEG_REST], parts[VQ_JPEG_NOTES], &frame, most_bytes, runner, file);
    jpeg_free(&frame);
    if (status.code) vq_buffer_free(file);
    return status;
}

/* Where a sample's centre falls among a component's blocks: between two, and `weight` of the way to the second. */
typedef struct {
    int32_t first, second, weight;
} Between;

enum { WHOLE_WAY = 48, MID_GREY = 128 }; /* twice any ratio of samplings divides the first */

static Between between(int32_t place, int32_t places, int sampling, int most_sampling) {
    int32_t centre = max32((2 * place + 1) * sampling * WHOLE_WAY / (2 * most_sampling) - WHOLE_WAY / 2, 0);
    int32_t first = centre / WHOLE_WAY, last = (places - 1) * sampling / most_sampling;
    return (Between){min32(first, last), min32(first + 1, last), centre % WHOLE_WAY};
}

INLINE int64_t blend(int64_t first, int64_t second, Between where) {
    return first * (WHOLE_WAY - where.weight) + second * where.weight;
}

/* A DC coefficient is 8 times its block's distance from mid-grey. */
static void draw_means(const Frame *frame, const Component *component, VqGeometry geometry, uint8_t *samples) {
    int64_t unit = SIDE * WHOLE_WAY * WHOLE_WAY;
    for (int32_t y = 0; y < geometry.height; y++) {
        Between rows = between(y, geometry.height, component->down, frame->most_down);
        const int16_t *upper = component->means + rows.first * component->width;
        const int16_t *lower = component->means + rows.second * component->width;
        for (int32_t x = 0; x < geometry.width; x++, samples += geometry.channels) {
            Between at = between(x, geometry.width, component->across, frame->most_across);
            int64_t mean =
                blend(blend(upper[at.first], upper[at.second], at), blend(lower[at.first], lower[at.second], at), rows);
            *samples = (uint8_t)clamp32((int32_t)((mean * component->steps[0] + MID_GREY * unit + unit / 2) / unit), 0,
                                        UINT8_MAX);
        }
    }
}

VqStatus vq_jpeg_preview(const VqJpegModel *model, const VqBytes parts[VQ_JPEG_PARTS], size_t most_bytes,
                         VqGeometry *geometry, VqBuffer *samples, VqRunner *runner) {
    Frame frame = {0};
    *samples = (VqBuffer){0};
    VqStatus status = decode(model, parts, most_bytes, false, runner, &frame);
    *geometry = (VqGeometry){divide_up(frame.width, SIDE), divide_up(frame.height, SIDE), frame.count, UINT8_MAX};
    size_t size = (size_t)geometry->width * (size_t)geometry->height * (size_t)frame.count;
    if (!status.code && !buffer_reserve(samples, size)) status = out_of_memory();
    for (int c = 0; !status.code && c < frame.count; c++)
        draw_means(&frame, &frame.components[c], *geometry, samples->data + c);
    if (!status.code) samples->size = size;
    jpeg_free(&frame);
    return status;
}
