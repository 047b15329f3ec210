/* The JPEG coder through vq.h alone, with networks of random weights: any model must give the file back. */
#include <string.h>

#include "check.h"
#include "core/vq.h"

enum { SIGNED = 8, UNSIGNED = 8, DIRECT = 4, WIDTH = 4, TAPS = SIGNED + UNSIGNED + DIRECT, CONTEXT_ROWS = 1184 };
enum {
    RECORD = TAPS + WIDTH * (SIGNED + UNSIGNED + 2 * WIDTH + DIRECT + 1 + 2 * (WIDTH + 1)),
    LOGITS = 48 * 12 * 17 * 24
};

static const int16_t SIZES[] = {SIGNED, UNSIGNED, DIRECT, WIDTH, WIDTH, WIDTH, WIDTH};
static int16_t records[64 * RECORD], logits[LOGITS], halving[128];

static VqJpegModel random_model(int32_t largest) {
    for (int i = 0; i < 64 * RECORD; i++)
        records[i] = (int16_t)(i % RECORD < TAPS ? random_below(CONTEXT_ROWS) : random_below(2 * largest) - largest);
    for (int i = 0; i < LOGITS; i++) logits[i] = (int16_t)(random_below(2 * largest) - largest);
    for (int i = 0; i < 128; i++) halving[i] = (int16_t)(random_below(2 * largest) - largest);
    VqJpegTable sizes = {SIZES, 7}, networks = {records, 64 * RECORD};
    return (VqJpegModel){{sizes, sizes}, {networks, networks}, {logits, LOGITS}, {halving, 128}};
}

/* A 4:2:0 picture whose scan is noise. Every string of bits is a sequence of its codes, but for the odd overrun. */
static size_t noisy_jpeg(uint8_t *file, int width, int height, bool is_flat, size_t scan_bytes) {
    const uint8_t markers[] = {
        0xFF, 0xD8,
        0xFF, 0xC0, 0, 17, 8, (uint8_t)(height >> 8), (uint8_t)height, (uint8_t)(width >> 8), (uint8_t)width,
        3, 1, 0x22, 0, 2, 0x11, 0, 3, 0x11, 0,
        0xFF, 0xC4, 0, 21, 0x00, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5,
        0xFF, 0xC4, 0, 22, 0x10, 1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x00, 0x0C, 0x21,
        0xFF, 0xDA, 0, 12, 3, 1, 0, 2, 0, 3, 0, 0, 63, 0,
    };
    memcpy(file, markers, sizeof markers);
    for (size_t i = 0; i < scan_bytes; i++)
        file[sizeof markers + i] = (uint8_t)(is_flat && i % 997 ? 0 : random_below(255));
    return sizeof markers + scan_bytes;
}

static void as_bytes(const VqBuffer *buffers, VqBytes *parts) {
    for (int part = 0; part < VQ_JPEG_PARTS; part++) parts[part] = (VqBytes){buffers[part].data, buffers[part].size};
}

static void free_parts(VqBuffer *buffers) {
    for (int part = 0; part < VQ_JPEG_PARTS; part++) vq_buffer_free(&buffers[part]);
}

/* One kernel and no runner encode, and the other kernel restores with `runner`. */
static void round_trip(const VqJpegModel *model, VqBytes file, VqRunner *runner, VqBuffer *buffers) {
    VqBytes parts[VQ_JPEG_PARTS];
    VqBuffer restored;
    vq_use_avx2(true);
    CHECK(vq_jpeg_encode(model, file, buffers, NULL).code == VQ_OK);
    CHECK(buffers[VQ_JPEG_REST].size < file.size);
    as_bytes(buffers, parts);
    vq_use_avx2(runner != NULL);
    CHECK(vq_jpeg_restore(model, parts, file.size, &restored, runner).code == VQ_OK);
    CHECK(restored.size == file.size && !memcmp(restored.data, file.data, file.size));
    vq_buffer_free(&restored);
}

static void test_damage(const VqJpegModel *model, VqBuffer *buffers, size_t file_bytes) {
    VqBytes parts[VQ_JPEG_PARTS];
    VqBuffer out;
    VqGeometry geometry;
    as_bytes(buffers, parts);
    CHECK(vq_jpeg_restore(model, parts, file_bytes - 1, &out, NULL).code == VQ_ERROR_DAMAGED);
    for (int part = 0; part < VQ_JPEG_PARTS; part++) {
        uint8_t *byte = buffers[part].data + random_below((int32_t)(buffers[part].size < 80 ? buffers[part].size : 80));
        uint8_t change = (uint8_t)(1 << random_below(8));
        *byte ^= change;
        VqCode code = vq_jpeg_restore(model, parts, file_bytes, &out, NULL).code;
        CHECK(code == VQ_OK ? out.size <= file_bytes : code == VQ_ERROR_DAMAGED && !out.data);
        vq_buffer_free(&out);
        code = vq_jpeg_preview(model, parts, file_bytes, &geometry, &out, NULL).code;
        CHECK(code == VQ_OK ? out.size == (size_t)(geometry.width * geometry.height * 3) : code == VQ_ERROR_DAMAGED);
        vq_buffer_free(&out);
        *byte ^= change;
    }
}

static bool always(VqRunner *runner) { return runner; }

int main(void) {
    static uint8_t file[1 << 15];
    VqBuffer buffers[VQ_JPEG_PARTS];
    for (int round = 0; round < 6; round++) {
        VqJpegModel model = random_model(round % 2 ? 32767 : 300);
        size_t size = noisy_jpeg(file, 1 + random_below(70), 1 + random_below(70), false, 60 + 50 * (size_t)round);
        round_trip(&model, (VqBytes){file, size}, NULL, buffers);
        test_damage(&model, buffers, size);
        free_parts(buffers);
    }

    /* Enough blocks for two pieces. */
    VqJpegModel model = random_model(300);
    VqBytes large = {file, noisy_jpeg(file, 5600, 512, true, 20000)};
    round_trip(&model, large, &(VqRunner){.threads = 2, .run = run_latest_first}, buffers);
    free_parts(buffers);

    CHECK(vq_jpeg_encode(&model, large, buffers, &(VqRunner){.is_cancelled = always}).code == VQ_ERROR_CANCELLED);
    CHECK(vq_jpeg_encode(&model, (VqBytes){file, 60}, buffers, NULL).code == VQ_ERROR_UNSUPPORTED);
    records[0] = CONTEXT_ROWS;
    CHECK(vq_jpeg_encode(&model, large, buffers, NULL).code == VQ_ERROR_DAMAGED);
    return 0;
}
