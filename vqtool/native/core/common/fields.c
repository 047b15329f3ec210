/* Reading and writing fields, as fields.h declares it. */
#include "fields.h"

enum { VARINT_BYTES = 9, MORE = 0x80 };

VqBytes read_bytes(Reader *reader, uint64_t size) {
    reader->failed |= size > reader->rest.size;
    if (reader->failed || !size) return (VqBytes){0};
    VqBytes taken = {reader->rest.data, (size_t)size};
    reader->rest = (VqBytes){taken.data + size, reader->rest.size - taken.size};
    return taken;
}

uint8_t read_byte(Reader *reader) {
    VqBytes taken = read_bytes(reader, 1);
    return taken.size ? taken.data[0] : 0;
}

/* Only the shortest spelling of a number is sound. */
uint64_t read_varint(Reader *reader) {
    uint64_t value = 0;
    for (int place = 0; place < VARINT_BYTES; place++) {
        uint8_t byte = read_byte(reader);
        value |= (uint64_t)(byte & (MORE - 1)) << 7 * place;
        if (byte & MORE) continue;
        if (byte || !place) return value;
        break;
    }
    reader->failed = true;
    return 0;
}

bool buffer_reserve(VqBuffer *buffer, size_t more_bytes) {
    if (more_bytes <= buffer->capacity - buffer->size) return true;
    if (more_bytes > SIZE_MAX / 2 - buffer->size) return false;
    size_t capacity = buffer->size + (more_bytes > buffer->size / 2 ? more_bytes : buffer->size / 2);
    uint8_t *data = realloc(buffer->data, capacity);
    if (data) *buffer = (VqBuffer){data, buffer->size, capacity};
    return data;
}

bool write_bytes(VqBuffer *buffer, const void *bytes, size_t size) {
    if (!buffer_reserve(buffer, size)) return false;
    if (size) memcpy(buffer->data + buffer->size, bytes, size);
    buffer->size += size;
    return true;
}

bool write_varint(VqBuffer *buffer, uint64_t value) {
    uint8_t bytes[VARINT_BYTES + 1];
    size_t size = 0;
    for (; value >= MORE; value >>= 7) bytes[size++] = (uint8_t)(value | MORE);
    bytes[size++] = (uint8_t)value;
    return write_bytes(buffer, bytes, size);
}

void vq_buffer_free(VqBuffer *buffer) {
    free(buffer->data);
    *buffer = (VqBuffer){0};
}
