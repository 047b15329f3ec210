/* A picture's Huffman-coded scans (T.81, annexes F and G): from bytes to coefficients, and back.
 *
 * The coefficients and the markers fix nearly every bit of a scan. The notes hold the others:
 *
 *     notes = count of scans, then for each:  count of units | counted endings | counted oddities
 *
 * An ending closes a restart interval or the scan: its padding bits, and the fill bytes before its marker. An
 * oddity is a needless symbol, given as a count of blocks from the one before. In a sequential scan that is a run
 * of sixteen zeros before the end of a block; in a progressive one, a run of empty bands that follows another.
 * A scan is taken as far as this can describe it, and what is left stays among the markers. */
#ifndef VQ_JPEG_SCANS_H
#define VQ_JPEG_SCANS_H

#include "frame.h"

enum {
    SYMBOLS = 256,
    LONGEST_RUN = 15,
    SIXTEEN_ZEROS = 0xF0,
    END_OF_BLOCK = 0x00,
    MOST_EMPTY_BANDS = 0x7FFF,
    /* An ending is one of these, plus FILL for each fill byte. Other padding is OTHER_PADDING plus its bits. */
    PADDED_WITH_ONES = 0,
    PADDED_WITH_ZEROS = 1,
    OTHER_PADDING = 128,
    FILL = 256,
};

/* Each symbol's code. A symbol that the table lacks has no length, and one that it repeats has its first code. */
typedef struct {
    uint16_t bits[SYMBOLS];
    uint8_t lengths[SYMBOLS];
} Codes;

INLINE void fill_codes(Codes *codes, const uint8_t *table) {
    memset(codes, 0, sizeof *codes);
    if (!table) return;
    const uint8_t *symbol = table + LONGEST_CODE;
    for (int length = 1, code = 0; length <= LONGEST_CODE; length++, code *= 2)
        for (int i = 0; i < table[length - 1]; i++, code++, symbol++)
            if (!codes->lengths[*symbol])
                codes->bits[*symbol] = (uint16_t)code, codes->lengths[*symbol] = (uint8_t)length;
}

/* How many blocks of one of the scan's components lie side by side in a unit, and how many in all. */
INLINE int blocks_across(const Scan *scan, int index) { return scan->count > 1 ? scan->components[index]->across : 1; }
INLINE int blocks_down(const Scan *scan, int index) { return scan->count > 1 ? scan->components[index]->down : 1; }

/* The place in its component's planes of a unit's first block. */
INLINE int32_t first_block(const Scan *scan, int index, int32_t unit) {
    int32_t row = unit / scan->units_across, column = unit % scan->units_across;
    return row * blocks_down(scan, index) * scan->components[index]->width + column * blocks_across(scan, index);
}

/* Fills in `frame`, which is to be freed even after a failure, and the file's rest and notes. */
VqStatus jpeg_read_scans(VqBytes file, VqRunner *runner, Frame *frame, VqBuffer *rest, VqBuffer *notes);

/* The frame that the rest and the notes describe, with no planes yet. */
VqStatus jpeg_read_frame(VqBytes rest, VqBytes notes, size_t most_bytes, Frame *frame);

/* Puts the scans back. `frame` is that of jpeg_read_frame, with its coefficients. */
VqStatus jpeg_write_scans(VqBytes rest, VqBytes notes, const Frame *frame, size_t most_bytes, VqRunner *runner,
                          VqBuffer *file);

#endif
