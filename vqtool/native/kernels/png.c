/* What png.h declares. */
#include "png.h"

enum { PAETH = 4, BYTE_VALUES = 256, END_OF_BLOCK = 256 };

INLINE int16_t distance(int16_t x) { return x < 0 ? (int16_t)-x : x; }

/* Sixteen-bit arithmetic and no branches, so that the compiler fills whole vectors. */
INLINE void filter_row(const uint8_t *restrict above, const uint8_t *restrict row, uint8_t *restrict out,
                       int64_t row_bytes, int64_t pixel_bytes) {
    for (int64_t i = 0; i < pixel_bytes; i++) out[i] = (uint8_t)(row[i] - above[i]);
    for (int64_t i = pixel_bytes; i < row_bytes; i++) {
        int16_t left = row[i - pixel_bytes], up = above[i], corner = above[i - pixel_bytes];
        int16_t across = (int16_t)(up - corner), down = (int16_t)(left - corner);
        int16_t from_left = distance(across), from_up = distance(down);
        int16_t from_corner = distance((int16_t)(across + down));
        int16_t other = from_up <= from_corner ? up : corner;
        int16_t from_other = from_up <= from_corner ? from_up : from_corner;
        out[i] = (uint8_t)(row[i] - (from_left <= from_other ? left : other));
    }
}

INLINE void filter_rows(const uint8_t *above, const uint8_t *rows, uint8_t *out, int64_t height,
                        int64_t row_bytes, int64_t pixel_bytes) {
    for (int64_t y = 0; y < height; y++, above = rows, rows += row_bytes, out += row_bytes + 1) {
        out[0] = PAETH;
        filter_row(above, rows, out + 1, row_bytes, pixel_bytes);
    }
}

AVX2 static void filter_rows_avx2(const uint8_t *above, const uint8_t *rows, uint8_t *out, int64_t height,
                                  int64_t row_bytes, int64_t pixel_bytes) {
    filter_rows(above, rows, out, height, row_bytes, pixel_bytes);
}

void png_paeth(const uint8_t *above, const uint8_t *rows, uint8_t *out, int64_t height, int64_t row_bytes,
               int64_t pixel_bytes) {
    if (vq_avx2) filter_rows_avx2(above, rows, out, height, row_bytes, pixel_bytes);
    else filter_rows(above, rows, out, height, row_bytes, pixel_bytes);
}

/* Eight tallies, so that a run of one value does not wait on one counter. */
int64_t png_count_literals(const uint8_t *data, int64_t size, int64_t *counts) {
    int64_t lanes[8][BYTE_VALUES] = {{0}}, zero_words = 0, i = 0;
    for (; i + 8 <= size; i += 8) {
        uint64_t word;
        memcpy(&word, data + i, 8);
        zero_words += word == 0;
        for (int lane = 0; lane < 8; lane++) lanes[lane][word >> 8 * lane & 255]++;
    }
    for (; i < size; i++) lanes[0][data[i]]++;
    for (int value = 0; value < BYTE_VALUES; value++) {
        counts[value] = 0;
        for (int lane = 0; lane < 8; lane++) counts[value] += lanes[lane][value];
    }
    counts[END_OF_BLOCK] = 1;
    return 8 * zero_words;
}

/* Deflate fills bytes from their lowest bit. After `flush`, fewer than 8 bits are held. */
typedef struct {
    uint8_t *next;
    uint64_t bits;
    unsigned held;
} Writer;

INLINE void put(Writer *writer, uint64_t bits, unsigned count) {
    writer->bits |= bits << writer->held;
    writer->held += count;
}

INLINE void flush(Writer *writer) {
    memcpy(writer->next, &writer->bits, 8);
    writer->next += writer->held >> 3;
    writer->bits >>= writer->held & ~7u;
    writer->held &= 7;
}

INLINE void put_and_flush(Writer *writer, uint64_t bits, unsigned count) {
    put(writer, bits, count);
    flush(writer);
}

static uint32_t reversed(uint32_t word, int length) {
    uint32_t result = 0;
    for (int bit = 0; bit < length; bit++) result = result << 1 | (word >> bit & 1);
    return result;
}

bool png_build_code(const uint8_t *lengths, Code *code) {
    *code = (Code){0};
    memcpy(code->lengths, lengths, SYMBOLS);
    uint32_t word = 0;
    for (int length = 1; length <= LONGEST; length++, word <<= 1)
        for (int symbol = 0; symbol < SYMBOLS; symbol++)
            if (code->lengths[symbol] == length) code->words[symbol] = reversed(word++, length);
    for (int symbol = 0; symbol < SYMBOLS; symbol++)
        if (code->lengths[symbol] > LONGEST) return false;
    return true;
}

/* RFC 1951, 3.2.7, at its plainest: every length is spelt in 4 bits, and there are no distances. */
INLINE void put_table(Writer *writer, const Code *code) {
    enum { DYNAMIC_NOT_LAST = 4, LENGTH_SYMBOLS = 19, REPEAT_SYMBOLS = 3 };
    put_and_flush(writer, DYNAMIC_NOT_LAST, 3);
    put_and_flush(writer, 0, 10); /* the fewest literal and distance symbols: 257 and 1 */
    put_and_flush(writer, LENGTH_SYMBOLS - 4, 4);
    for (int i = 0; i < LENGTH_SYMBOLS; i++) put_and_flush(writer, i < REPEAT_SYMBOLS ? 0 : 4, 3);
    for (int symbol = 0; symbol < SYMBOLS; symbol++) put_and_flush(writer, reversed(code->lengths[symbol], 4), 4);
    put_and_flush(writer, 0, 4);
}

INLINE int64_t put_block(const uint8_t *data, int64_t size, const Code *code, uint8_t *out) {
    Writer writer = {out, 0, 0};
    put_table(&writer, code);
    int64_t i = 0;
    for (; i + 4 <= size; i += 4) { /* four words of LONGEST bits fit beside the 7 held */
        uint64_t bits = 0;
        unsigned count = 0;
        for (int k = 0; k < 4; k++) {
            bits |= (uint64_t)code->words[data[i + k]] << count;
            count += code->lengths[data[i + k]];
        }
        put_and_flush(&writer, bits, count);
    }
    for (; i < size; i++) put_and_flush(&writer, code->words[data[i]], code->lengths[data[i]]);
    put_and_flush(&writer, code->words[END_OF_BLOCK], code->lengths[END_OF_BLOCK]);
    /* An empty stored block brings the stream to a whole byte, so that blocks can be joined. */
    put_and_flush(&writer, 0, 3);
    put_and_flush(&writer, 0, -writer.held & 7);
    put_and_flush(&writer, 0xFFFF0000, 32);
    return writer.next - out;
}

/* BMI2's shifts are what pays here. */
AVX2 static int64_t put_block_avx2(const uint8_t *data, int64_t size, const Code *code, uint8_t *out) {
    return put_block(data, size, code, out);
}

int64_t png_literal_block(const uint8_t *data, int64_t size, const Code *code, uint8_t *out) {
    return vq_avx2 ? put_block_avx2(data, size, code, out) : put_block(data, size, code, out);
}
