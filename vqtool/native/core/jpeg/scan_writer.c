/* From coefficients and notes to a file's scans, as scans.h describes it. */
#include "core/common/range_symbols.h"
#include "scans.h"

enum {
    NO_ODDITY = -1,
    /* A code and a value for each coefficient, all stuffed, and room for what is pending and for a marker. */
    MOST_BLOCK_BYTES = AREA * 2 * 4 + 32,
};

typedef struct {
    const Scan *scan;
    VqBuffer *file;
    size_t most_bytes;
    uint64_t pending; /* its low `count` bits */
    int count;
    bool failed;
    Codes codes[MOST_COMPONENTS][TABLE_CLASSES];
    int32_t means[MOST_COMPONENTS];
    int32_t empty_bands; /* still to come in this run */
    int32_t units, block;
    int64_t next_oddity;
    Reader endings, oddities;
} ScanWriter;

static VqStatus misfit(void) { return damaged("a JPEG's coefficients and notes do not fit its markers"); }

static void drain(ScanWriter *writer) {
    uint8_t *out = writer->file->data + writer->file->size;
    for (; writer->count >= 8; writer->count -= 8) {
        uint8_t byte = (uint8_t)(writer->pending >> (writer->count - 8));
        out[0] = byte, out[1] = 0;
        out += byte == MARK ? 2 : 1;
    }
    writer->file->size = (size_t)(out - writer->file->data);
}

static inline void put(ScanWriter *writer, int32_t bits, int count) {
    writer->pending = writer->pending << count | ((uint32_t)bits & ((1u << count) - 1));
    writer->count += count;
    if (writer->count >= 48) drain(writer);
}

static inline void put_symbol(ScanWriter *writer, const Codes *codes, int symbol) {
    writer->failed |= !codes->lengths[symbol];
    put(writer, codes->bits[symbol], codes->lengths[symbol]);
}

static inline void put_value(ScanWriter *writer, const Codes *codes, int zeros, int32_t value) {
    int size = bit_length((uint32_t)abs(value));
    writer->failed |= size >= LONGEST_CODE;
    put_symbol(writer, codes, zeros << 4 | (size & 15));
    put(writer, value - (value < 0), size & 15);
}

static void find_oddity(ScanWriter *writer) {
    if (!writer->oddities.rest.size) {
        writer->next_oddity = NO_ODDITY;
        return;
    }
    uint64_t gap = read_varint(&writer->oddities);
    writer->failed |= writer->oddities.failed || gap > MOST_BLOCKS;
    writer->next_oddity = writer->failed ? NO_ODDITY : writer->next_oddity + (int64_t)gap;
}

static void write_mean(ScanWriter *writer, int index, int32_t mean) {
    mean >>= writer->scan->shift;
    if (writer->scan->refines) put(writer, mean, 1);
    else put_value(writer, &writer->codes[index][DC], 0, mean - writer->means[index]);
    writer->means[index] = mean;
}

/* A bit for each coefficient of the band whose magnitude is at least `least`. */
static inline uint64_t at_least(const int16_t *block, int first, int last, int32_t least) {
    uint8_t flags[AREA];
    for (int k = 0; k < AREA; k++) flags[k] = abs(block[k]) >= least;
    uint64_t bits = 0, eight;
    for (int k = 0; k < AREA; k += 8) {
        memcpy(&eight, flags + k, sizeof eight);
        bits |= (eight * 0x0102040810204080u >> 56) << k; /* the product gathers each byte's low bit */
    }
    return bits & UINT64_MAX << first & UINT64_MAX >> (AREA - 1 - last);
}

/* The coefficients that this scan is the first to show as other than zero. */
static inline uint64_t newly_significant(const Scan *scan, const int16_t *block) {
    int first = max32(scan->first, 1);
    uint64_t known = scan->refines ? at_least(block, first, scan->last, 2 << scan->shift) : 0;
    return at_least(block, first, scan->last, 1 << scan->shift) & ~known;
}

/* Returns the place after the last value. */
static inline int write_values(ScanWriter *writer, const Codes *codes, const int16_t *block) {
    int k = max32(writer->scan->first, 1), shift = writer->scan->shift;
    for (uint64_t left = newly_significant(writer->scan, block); left; left &= left - 1) {
        int place = __builtin_ctzll(left), zeros = place - k;
        for (; zeros > LONGEST_RUN; zeros -= LONGEST_RUN + 1) put_symbol(writer, codes, SIXTEEN_ZEROS);
        int32_t magnitude = abs(block[place]) >> shift;
        put_value(writer, codes, zeros, block[place] < 0 ? -magnitude : magnitude);
        k = place + 1;
    }
    return k;
}

static void write_sequential(ScanWriter *writer, const Codes *codes, const int16_t *block) {
    int k = write_values(writer, codes, block);
    for (; writer->next_oddity == writer->block && k + LONGEST_RUN < AREA; k += LONGEST_RUN + 1) {
        put_symbol(writer, codes, SIXTEEN_ZEROS);
        find_oddity(writer);
    }
    if (k < AREA) put_symbol(writer, codes, END_OF_BLOCK);
}

/* The next bit of each coefficient from `k` to before `end` that earlier scans showed as other than zero. */
static void write_refinements(ScanWriter *writer, const int16_t *block, int k, int end) {
    for (; k < end; k++) {
        int32_t magnitude = abs(block[k]) >> writer->scan->shift;
        put(writer, magnitude, magnitude > 1);
    }
}

/* Returns the place after the last new value. */
static int write_new_values(ScanWriter *writer, const Codes *codes, const int16_t *block) {
    const Scan *scan = writer->scan;
    int k = scan->first;
    for (uint64_t left = newly_significant(scan, block); left;) {
        int place = __builtin_ctzll(left), end = k, zeros = 0;
        for (; end < place; end++)
            if (!(abs(block[end]) >> scan->shift) && zeros++ == LONGEST_RUN) break;
        if (end < place) {
            put_symbol(writer, codes, SIXTEEN_ZEROS);
        } else {
            put_value(writer, codes, zeros, block[place] < 0 ? -1 : 1);
            left &= left - 1;
        }
        write_refinements(writer, block, k, end);
        k = end + 1;
    }
    return k;
}

/* A run goes on to the next band with a value, the next oddity, or the end of the interval. */
static void start_run(ScanWriter *writer, const Codes *codes) {
    const Scan *scan = writer->scan;
    int32_t unit = writer->block, end = min32(writer->units, (unit / scan->interval + 1) * scan->interval);
    if (writer->next_oddity == unit) find_oddity(writer);
    int32_t length = 1;
    while (unit + length < end && unit + length != writer->next_oddity && length < MOST_EMPTY_BANDS &&
           !newly_significant(scan, scan->components[0]->blocks[first_block(scan, 0, unit + length)]))
        length++;
    int size = bit_length((uint32_t)length) - 1;
    put_symbol(writer, codes, size << 4);
    put(writer, length, size);
    writer->empty_bands = length;
}

static void write_band(ScanWriter *writer, const Codes *codes, const int16_t *block) {
    const Scan *scan = writer->scan;
    int k = scan->first;
    if (!writer->empty_bands) {
        k = scan->refines ? write_new_values(writer, codes, block) : write_values(writer, codes, block);
        if (k > scan->last) return;
        start_run(writer, codes);
    }
    writer->empty_bands--;
    if (scan->refines) write_refinements(writer, block, k, scan->last + 1);
}

static void write_unit(ScanWriter *writer, int32_t unit) {
    const Scan *scan = writer->scan;
    for (int index = 0; index < scan->count; index++) {
        const Component *component = scan->components[index];
        const Codes *codes = &writer->codes[index][AC];
        int32_t first = first_block(scan, index, unit);
        for (int row = 0; row < blocks_down(scan, index); row++)
            for (int column = 0; column < blocks_across(scan, index); column++, writer->block++) {
                int32_t place = first + row * component->width + column;
                if (!scan->first) write_mean(writer, index, component->means[place]);
                if (!scan->progressive) write_sequential(writer, codes, component->blocks[place]);
                else if (scan->first) write_band(writer, codes, component->blocks[place]);
            }
    }
}

/* Pads to a whole byte. Returns the count of fill bytes. */
static uint64_t write_padding(ScanWriter *writer) {
    uint64_t ending = read_varint(&writer->endings);
    int32_t padding = (int32_t)(ending % FILL);
    writer->failed |= writer->endings.failed || ending / FILL > writer->most_bytes;
    put(writer, padding == PADDED_WITH_ONES ? -1 : padding == PADDED_WITH_ZEROS ? 0 : padding, -writer->count & 7);
    drain(writer);
    return writer->failed ? 0 : ending / FILL;
}

static bool write_restart(ScanWriter *writer, int32_t number) {
    size_t marks = (size_t)write_padding(writer) + 1;
    VqBuffer *file = writer->file;
    if (!buffer_reserve(file, marks)) return false;
    memset(file->data + file->size, MARK, marks);
    file->size += marks;
    memset(writer->means, 0, sizeof writer->means);
    return write_byte(file, (uint8_t)(FIRST_RESTART + number % RESTART_MARKERS));
}

static VqStatus write_scan(ScanWriter *writer, VqRunner *runner) {
    const Scan *scan = writer->scan;
    for (int index = 0; index < scan->count; index++)
        for (int class = DC; class < TABLE_CLASSES; class++)
            fill_codes(&writer->codes[index][class], scan->tables[index][class]);
    find_oddity(writer);
    for (int32_t unit = 0; unit < writer->units; unit++) {
        if (unit % scan->units_across == 0 && is_cancelled(runner)) return cancelled();
        if (unit && unit % scan->interval == 0 && !write_restart(writer, unit / scan->interval - 1))
            return out_of_memory();
        if (!buffer_reserve(writer->file, (size_t)scan->blocks_in_unit * MOST_BLOCK_BYTES)) return out_of_memory();
        write_unit(writer, unit);
        if (writer->failed || writer->file->size > writer->most_bytes) return misfit();
    }
    bool is_done = !write_padding(writer) && !writer->endings.rest.size && writer->next_oddity == NO_ODDITY;
    return is_done && !writer->failed ? success() : misfit();
}

VqStatus jpeg_read_frame(VqBytes rest, VqBytes notes, size_t most_bytes, Frame *frame) {
    Markers markers = {.bytes = rest};
    Scan scan;
    uint64_t scans = read_varint(&(Reader){.rest = notes});
    if (!scans || scans > MOST_SCANS) return misfit();
    while (scans--)
        if (!jpeg_next_scan(&markers, &scan)) return misfit();
    *frame = markers.frame;
    return is_plausible(frame, most_bytes) ? success() : damaged("a JPEG claims more blocks than its file could hold");
}

VqStatus jpeg_write_scans(VqBytes rest, VqBytes notes, const Frame *frame, size_t most_bytes, VqRunner *runner,
                          VqBuffer *file) {
    Markers markers = {.bytes = rest};
    Reader reader = {.rest = notes};
    Scan scan;
    size_t copied = 0;
    for (uint64_t scans = read_varint(&reader); scans-- && jpeg_next_scan(&markers, &scan); copied = scan.start) {
        for (int c = 0; c < frame->count; c++) {
            markers.frame.components[c].means = frame->components[c].means;
            markers.frame.components[c].blocks = frame->components[c].blocks;
        }
        uint64_t units = read_varint(&reader);
        ScanWriter writer = {.scan = &scan, .file = file, .most_bytes = most_bytes, .units = (int32_t)units};
        writer.endings.rest = read_counted(&reader);
        writer.oddities.rest = read_counted(&reader);
        if (reader.failed || !units || units > (uint64_t)scan.units) return misfit();
        if (!write_bytes(file, rest.data + copied, scan.start - copied)) return out_of_memory();
        VqStatus status = write_scan(&writer, runner);
        if (status.code) return status;
    }
    if (reader.rest.size || file->size + (rest.size - copied) > most_bytes) return misfit();
    return write_bytes(file, rest.data + copied, rest.size - copied) ? success() : out_of_memory();
}
