/* Bytes, varints and counted runs of bytes, as docs/format.md defines them: reading, and writing. */
#ifndef VQ_FIELDS_H
#define VQ_FIELDS_H

#include "base.h"

/* Untrusted bytes. A read that fails sets `failed` and gives zero or nothing, so one test can follow many. */
typedef struct {
    VqBytes rest;
    bool failed;
} Reader;

VqBytes read_bytes(Reader *reader, uint64_t size);
uint8_t read_byte(Reader *reader);
uint64_t read_varint(Reader *reader);
INLINE VqBytes read_counted(Reader *reader) { return read_bytes(reader, read_varint(reader)); }
INLINE VqBytes read_rest(Reader *reader) { return read_bytes(reader, reader->rest.size); }

/* These grow the buffer, and return false if memory runs out. */
bool buffer_reserve(VqBuffer *buffer, size_t more_bytes);
bool write_bytes(VqBuffer *buffer, const void *bytes, size_t size);
bool write_varint(VqBuffer *buffer, uint64_t value);
INLINE bool write_byte(VqBuffer *buffer, uint8_t byte) { return write_bytes(buffer, &byte, 1); }
INLINE bool write_counted(VqBuffer *buffer, const void *bytes, size_t size) {
    return write_varint(buffer, size) && write_bytes(buffer, bytes, size);
}

#endif
