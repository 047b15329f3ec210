/* A JPEG picture as its markers describe it (ITU-T T.81, annex B), with its quantised coefficients. */
#ifndef VQ_JPEG_FRAME_H
#define VQ_JPEG_FRAME_H

#include "core/common/calls.h"
#include "core/common/fields.h"

enum {
    SIDE = 8,
    AREA = SIDE * SIDE,
    MOST_COMPONENTS = 4,
    TABLE_SLOTS = 4,
    LONGEST_CODE = 16,
    MOST_SCANS = 128,
    MOST_BLOCKS = 1 << 23,
    MARK = 0xFF, /* the first byte of every marker */
    FIRST_RESTART = 0xD0,
    RESTART_MARKERS = 8,
};

/* In zigzag order. The first is unused: DC coefficients have a plane of their own, which is decoded alone. */
typedef int16_t Block[AREA];

typedef struct {
    int id, step_slot;
    int across, down;      /* blocks in a unit */
    int32_t width, height; /* in blocks, of whole units */
    int32_t steps[AREA];   /* those in force at its first scan, and at least 1 */
    int8_t shifts[AREA];   /* the low bits of each coefficient that no scan has given yet, or UNSEEN */
    int16_t *means;
    Block *blocks;
} Component;

enum { UNSEEN = -1 };

/* A unit is the standard's minimum coded unit. */
typedef struct {
    bool progressive;
    int32_t width, height;           /* in pixels */
    int most_across, most_down;      /* of its components */
    int32_t units_across, units_down;
    int count;
    Component components[MOST_COMPONENTS];
} Frame;

typedef enum { DC, AC, TABLE_CLASSES } TableClass;

typedef struct {
    size_t start; /* the offset just past its header */
    int count;
    Component *components[MOST_COMPONENTS];
    const uint8_t *tables[MOST_COMPONENTS][TABLE_CLASSES]; /* 16 counts and then the symbols, or NULL if unused */
    int first, last; /* the band of coefficients */
    int shift;
    bool refines, progressive;
    int32_t interval; /* units between restart markers */
    int32_t units_across, units;
    int blocks_in_unit;
} Scan;

/* Reads the markers of one picture. Start from {.bytes = ...}. */
typedef struct {
    VqBytes bytes;
    size_t position;
    Frame frame;
    const uint8_t *tables[TABLE_CLASSES][TABLE_SLOTS];
    int32_t steps[TABLE_SLOTS][AREA];
    int32_t interval;
} Markers;

/* Reads on to the end of the next scan's header. False if there is none, or none that can be coded. */
bool jpeg_next_scan(Markers *markers, Scan *scan);

int64_t jpeg_count_blocks(const Frame *frame);

/* Whether a file of this size could hold the frame, which bounds the memory that a small file can claim. */
INLINE bool is_plausible(const Frame *frame, size_t file_bytes) {
    int64_t blocks = jpeg_count_blocks(frame);
    return blocks <= MOST_BLOCKS && (size_t)blocks / 8 <= file_bytes;
}

/* Gives each component planes of zeros. Free them even after a failure. */
bool jpeg_allocate(Frame *frame, bool with_details);
void jpeg_free(Frame *frame);

INLINE int32_t divide_up(int32_t a, int32_t b) { return (a + b - 1) / b; }

#endif
