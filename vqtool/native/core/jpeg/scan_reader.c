/* From a file's scans to coefficients and notes, as scans.h describes it. */
#include "scans.h"

enum { QUICK_BITS = 9, WINDOW_BITS = 64 };

/* The codes of up to QUICK_BITS are looked up, and the few others are searched for. */
typedef struct {
    Codes codes;
    uint16_t quick[1 << QUICK_BITS]; /* length × SYMBOLS + symbol, or 0 */
    uint8_t slow[SYMBOLS];
    int slow_count;
} Decoder;

typedef struct {
    const Scan *scan;
    VqBytes file;
    size_t position;   /* of the next byte to enter the window */
    uint64_t window;   /* bits from the top */
    int available;     /* below zero once more were taken than the interval has */
    bool failed, out_of_memory;
    Decoder decoders[MOST_COMPONENTS][TABLE_CLASSES];
    int32_t means[MOST_COMPONENTS];
    int32_t empty_bands; /* still to come in this run */
    bool follows_run;    /* whether the block before ended in a run of empty bands */
    int32_t block, last_oddity;
    VqBuffer endings, oddities;
} ScanReader;

static void fill_decoder(Decoder *decoder, const uint8_t *table) {
    memset(decoder, 0, sizeof *decoder);
    fill_codes(&decoder->codes, table);
    for (int length = 1; length <= LONGEST_CODE; length++)
        for (int symbol = 0; symbol < SYMBOLS; symbol++) {
            if (decoder->codes.lengths[symbol] != length) continue;
            int spare = QUICK_BITS - length;
            if (spare < 0) decoder->slow[decoder->slow_count++] = (uint8_t)symbol;
            for (int i = 0; spare >= 0 && i < 1 << spare; i++)
                decoder->quick[decoder->codes.bits[symbol] << spare | i] = (uint16_t)(length * SYMBOLS + symbol);
        }
}

/* A marker, or the end of the file, stops it. */
static void refill(ScanReader *reader) {
    const uint8_t *data = reader->file.data;
    while (reader->available >= 0 && reader->available <= WINDOW_BITS - 8 && reader->position < reader->file.size) {
        uint8_t byte = data[reader->position];
        if (byte == MARK && (reader->position + 1 == reader->file.size || data[reader->position + 1])) return;
        reader->position += byte == MARK ? 2 : 1;
        reader->available += 8;
        reader->window |= (uint64_t)byte << (WINDOW_BITS - reader->available);
    }
}

static inline int32_t peek(ScanReader *reader, int count) {
    if (reader->available < LONGEST_CODE) refill(reader);
    return (int32_t)(reader->window >> 1 >> (WINDOW_BITS - 1 - count));
}

static inline int32_t take(ScanReader *reader, int count) {
    int32_t bits = peek(reader, count);
    reader->window <<= count;
    reader->available -= count;
    return bits;
}

/* After a failure it gives END_OF_BLOCK, which ends every loop. */
static inline int take_symbol(ScanReader *reader, const Decoder *decoder) {
    int entry = decoder->quick[peek(reader, QUICK_BITS)];
    if (entry) return take(reader, entry / SYMBOLS), entry % SYMBOLS;
    for (int i = 0; i < decoder->slow_count; i++) {
        int symbol = decoder->slow[i], length = decoder->codes.lengths[symbol];
        if (peek(reader, length) == decoder->codes.bits[symbol]) return take(reader, length), symbol;
    }
    reader->failed = true;
    return END_OF_BLOCK;
}

static inline int32_t take_signed(ScanReader *reader, int size) {
    int32_t bits = take(reader, size);
    return 2 * bits < 1 << size ? bits + 1 - (1 << size) : bits;
}

static inline int16_t shifted(ScanReader *reader, int32_t value) {
    value *= 1 << reader->scan->shift;
    reader->failed |= abs(value) > INT16_MAX;
    return (int16_t)value;
}

static void note_oddity(ScanReader *reader) {
    reader->out_of_memory |= !write_varint(&reader->oddities, (uint64_t)(reader->block - reader->last_oddity));
    reader->last_oddity = reader->block;
}

static void read_mean(ScanReader *reader, int index, int16_t *mean) {
    if (reader->scan->refines) {
        *mean = (int16_t)(*mean | take(reader, 1) << reader->scan->shift);
        return;
    }
    int size = take_symbol(reader, &reader->decoders[index][DC]);
    reader->failed |= size >= LONGEST_CODE;
    if (reader->failed) return;
    reader->means[index] += take_signed(reader, size);
    *mean = shifted(reader, reader->means[index]);
}

static void read_sequential(ScanReader *reader, const Decoder *decoder, int16_t *block) {
    int k = 1, needless = 0;
    while (k < AREA) {
        int symbol = take_symbol(reader, decoder), size = symbol & 15;
        if (symbol == END_OF_BLOCK) break;
        k += symbol >> 4;
        if (k >= AREA || (!size && symbol != SIXTEEN_ZEROS)) {
            reader->failed = true;
            return;
        }
        block[k++] = (int16_t)take_signed(reader, size);
        needless = size ? 0 : needless + 1;
    }
    while (needless--) note_oddity(reader);
}

/* Passes `zeros` coefficients that are still zero, and refines the others on the way. Stops at the next zero. */
static int refine_past(ScanReader *reader, int16_t *block, int k, int zeros) {
    for (; k <= reader->scan->last && (block[k] || zeros--); k++)
        if (block[k] && take(reader, 1))
            block[k] = (int16_t)(block[k] + (block[k] > 0 ? 1 : -1) * (1 << reader->scan->shift));
    return k;
}

static void read_band(ScanReader *reader, const Decoder *decoder, int16_t *block) {
    const Scan *scan = reader->scan;
    int k = scan->first, symbol = END_OF_BLOCK;
    while (!reader->empty_bands && k <= scan->last) {
        bool follows_zeros = symbol == SIXTEEN_ZEROS;
        symbol = take_symbol(reader, decoder);
        int zeros = symbol >> 4, size = symbol & 15;
        if (!size && zeros < LONGEST_RUN) {
            reader->failed |= follows_zeros;
            if (k == scan->first && reader->follows_run) note_oddity(reader);
            reader->empty_bands = (1 << zeros) + take(reader, zeros);
            break;
        }
        int16_t value = shifted(reader, take_signed(reader, size));
        k = scan->refines ? refine_past(reader, block, k, zeros) : k + zeros;
        reader->failed |= k > scan->last || (scan->refines && size > 1);
        if (reader->failed) return;
        block[k++] = value;
    }
    reader->failed |= symbol == SIXTEEN_ZEROS;
    reader->follows_run = reader->empty_bands;
    if (!reader->empty_bands) return;
    reader->empty_bands--;
    if (scan->refines) refine_past(reader, block, k, AREA);
}

static void read_unit(ScanReader *reader, int32_t unit) {
    const Scan *scan = reader->scan;
    for (int index = 0; index < scan->count; index++) {
        const Component *component = scan->components[index];
        const Decoder *decoder = &reader->decoders[index][AC];
        int32_t first = first_block(scan, index, unit);
        for (int row = 0; row < blocks_down(scan, index); row++)
            for (int column = 0; column < blocks_across(scan, index); column++, reader->block++) {
                int32_t place = first + row * component->width + column;
                if (!scan->first) read_mean(reader, index, &component->means[place]);
                if (!scan->progressive) read_sequential(reader, decoder, component->blocks[place]);
                else if (scan->first) read_band(reader, decoder, component->blocks[place]);
            }
    }
    reader->failed |= reader->available < 0;
}

/* Takes the padding, and gives back the whole bytes that are still in the window. */
static uint64_t take_padding(ScanReader *reader) {
    int count = reader->available % 8;
    int32_t bits = take(reader, count);
    for (; reader->available; reader->available -= 8) {
        const uint8_t *end = reader->file.data + reader->position;
        reader->position -= end[-1] == 0 && end[-2] == MARK ? 2 : 1;
    }
    reader->window = 0;
    return bits == (1 << count) - 1 ? PADDED_WITH_ONES : bits ? (uint64_t)(OTHER_PADDING + bits) : PADDED_WITH_ZEROS;
}

static void read_restart(ScanReader *reader, int32_t number) {
    uint64_t ending = take_padding(reader);
    const uint8_t *data = reader->file.data;
    size_t start = reader->position;
    while (reader->position < reader->file.size && data[reader->position] == MARK) reader->position++;
    reader->failed |= reader->empty_bands || reader->position == start || reader->position == reader->file.size ||
                      data[reader->position] != FIRST_RESTART + number % RESTART_MARKERS;
    if (reader->failed) return;
    reader->out_of_memory |=
        !write_varint(&reader->endings, ending + FILL * (uint64_t)(reader->position++ - start - 1));
    memset(reader->means, 0, sizeof reader->means);
    reader->follows_run = false;
}

/* Returns how many of the units can be taken: those before a fault, less a run of empty bands that it cuts. */
static int32_t read_units(ScanReader *reader, int32_t units, VqRunner *runner) {
    const Scan *scan = reader->scan;
    int32_t sound = 0;
    for (int32_t unit = 0; unit < units && !reader->failed; unit++) {
        if (unit % scan->units_across == 0 && is_cancelled(runner)) break;
        if (unit && unit % scan->interval == 0) read_restart(reader, unit / scan->interval - 1);
        if (!reader->failed) read_unit(reader, unit);
        if (!reader->failed && !reader->empty_bands) sound = unit + 1;
    }
    return sound;
}

/* How much of a file is taken: some whole scans, and then some units of the next. */
typedef struct {
    int scans;
    int32_t units;
} Extent;

typedef struct {
    Markers markers;
    ScanReader reader;
    Extent extent;
    bool is_settled; /* whether all of the extent was read without a fault */
    int scans;
    size_t copied;
    VqBuffer *rest, notes;
} Attempt;

static VqStatus read_scan(Attempt *attempt, const Scan *scan, int32_t units, VqRunner *runner) {
    ScanReader *reader = &attempt->reader;
    *reader = (ScanReader){.scan = scan, .file = attempt->markers.bytes, .position = scan->start};
    for (int index = 0; index < scan->count; index++)
        for (int class = DC; class < TABLE_CLASSES; class++)
            fill_decoder(&reader->decoders[index][class], scan->tables[index][class]);
    int32_t sound = read_units(reader, units, runner);
    bool has_memory = !reader->out_of_memory;
    if (sound < units) {
        attempt->extent = (Extent){attempt->scans, sound};
        attempt->is_settled = false;
    } else {
        has_memory = has_memory && write_varint(&reader->endings, take_padding(reader)) &&
                     write_varint(&attempt->notes, (uint64_t)units) &&
                     write_counted(&attempt->notes, reader->endings.data, reader->endings.size) &&
                     write_counted(&attempt->notes, reader->oddities.data, reader->oddities.size) &&
                     write_bytes(attempt->rest, reader->file.data + attempt->copied, scan->start - attempt->copied);
        attempt->copied = attempt->markers.position = reader->position;
        attempt->scans++;
    }
    vq_buffer_free(&reader->endings);
    vq_buffer_free(&reader->oddities);
    return is_cancelled(runner) ? cancelled() : has_memory ? success() : out_of_memory();
}

/* Reads the attempt's extent. At a fault it shortens the extent instead, for a fresh attempt to stop there. */
static VqStatus read_extent(Attempt *attempt, VqRunner *runner, Frame *frame) {
    Markers *markers = &attempt->markers;
    Extent extent = attempt->extent;
    VqStatus status = success();
    Scan scan;
    attempt->is_settled = true;
    while (!status.code && attempt->is_settled && attempt->scans < extent.scans + (extent.units > 0) &&
           jpeg_next_scan(markers, &scan)) {
        if (!attempt->scans && !is_plausible(&markers->frame, markers->bytes.size)) break;
        if (!attempt->scans && !jpeg_allocate(&markers->frame, true)) status = out_of_memory();
        else status = read_scan(attempt, &scan, attempt->scans < extent.scans ? scan.units : extent.units, runner);
        *frame = markers->frame; /* a header that is then refused must not change the steps */
    }
    return status;
}

VqStatus jpeg_read_scans(VqBytes file, VqRunner *runner, Frame *frame, VqBuffer *rest, VqBuffer *notes) {
    Attempt *attempt = calloc(1, sizeof *attempt);
    if (!attempt) return out_of_memory();
    attempt->extent.scans = MOST_SCANS;
    VqStatus status = success();
    while (!status.code && !attempt->is_settled) {
        jpeg_free(frame);
        vq_buffer_free(&attempt->notes);
        Extent extent = attempt->extent;
        memset(attempt, 0, sizeof *attempt);
        attempt->markers.bytes = file, attempt->extent = extent, attempt->rest = rest, rest->size = 0;
        status = read_extent(attempt, runner, frame);
    }
    if (!status.code && !attempt->scans) status = (VqStatus){VQ_ERROR_UNSUPPORTED, "it has no scan that can be coded"};
    if (!status.code && !(write_bytes(rest, file.data + attempt->copied, file.size - attempt->copied) &&
                          write_varint(notes, (uint64_t)attempt->scans) &&
                          write_bytes(notes, attempt->notes.data, attempt->notes.size)))
        status = out_of_memory();
    vq_buffer_free(&attempt->notes);
    free(attempt);
    return status;
}
