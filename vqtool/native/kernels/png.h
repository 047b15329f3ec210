/* The two loops of writing a PNG: the Paeth filter, and a deflate block that holds only literals. */
#ifndef VQ_PNG_H
#define VQ_PNG_H

#include "core/common/base.h"

enum { SYMBOLS = 257, LONGEST = 14, SLACK_BYTES = 192 };

/* A canonical Huffman code, each word reversed for the writer. */
typedef struct {
    uint32_t words[SYMBOLS];
    uint8_t lengths[SYMBOLS];
} Code;

/* Each row of `out` is the filter's number and then `row_bytes`. `above` is the row before the first. */
void png_paeth(const uint8_t *above, const uint8_t *rows, uint8_t *out, int64_t height, int64_t row_bytes,
               int64_t pixel_bytes);

/* Counts each of the SYMBOLS. Returns how many bytes lie in aligned runs of eight zeros. */
int64_t png_count_literals(const uint8_t *data, int64_t size, int64_t *counts);

/* False if a length is past LONGEST. */
bool png_build_code(const uint8_t *lengths, Code *code);

/* `out` has room for 2 * size + SLACK_BYTES. Returns the bytes written. */
int64_t png_literal_block(const uint8_t *data, int64_t size, const Code *code, uint8_t *out);

#endif
