/* Reading a picture's markers, as frame.h declares it. */
#include "frame.h"

enum {
    BASELINE = 0xC0,
    EXTENDED = 0xC1,
    PROGRESSIVE = 0xC2,
    HUFFMAN_TABLES = 0xC4,
    START_OF_IMAGE = 0xD8,
    END_OF_IMAGE = 0xD9,
    START_OF_SCAN = 0xDA,
    STEP_TABLES = 0xDB,
    RESTART_INTERVAL = 0xDD,
    SAMPLE_BITS = 8,
    MOST_SAMPLING = 4,
    MOST_SHIFT = 13,
};

static int32_t read_pair(Reader *reader) {
    int32_t high = read_byte(reader);
    return high << 8 | read_byte(reader);
}

static bool read_component(Reader *reader, Frame *frame, Component *component) {
    component->id = read_byte(reader);
    int sampling = read_byte(reader), across = sampling >> 4, down = sampling & 15;
    component->step_slot = read_byte(reader);
    /* A lone component is never interleaved, whatever it says of its sampling. */
    component->across = frame->count > 1 ? across : 1;
    component->down = frame->count > 1 ? down : 1;
    frame->most_across = max32(frame->most_across, component->across);
    frame->most_down = max32(frame->most_down, component->down);
    for (int k = 0; k < AREA; k++) component->steps[k] = 1, component->shifts[k] = UNSEEN;
    return across >= 1 && across <= MOST_SAMPLING && down >= 1 && down <= MOST_SAMPLING &&
           component->step_slot < TABLE_SLOTS;
}

static bool read_frame(Reader *reader, Frame *known, bool progressive) {
    Frame frame = {.progressive = progressive};
    if (read_byte(reader) != SAMPLE_BITS) return false;
    frame.height = read_pair(reader);
    frame.width = read_pair(reader);
    frame.count = read_byte(reader);
    if (known->count || !frame.width || !frame.height || !frame.count || frame.count > MOST_COMPONENTS) return false;
    for (int c = 0; c < frame.count; c++)
        if (!read_component(reader, &frame, &frame.components[c])) return false;
    frame.units_across = divide_up(frame.width, SIDE * frame.most_across);
    frame.units_down = divide_up(frame.height, SIDE * frame.most_down);
    for (Component *component = frame.components; component < frame.components + frame.count; component++) {
        component->width = frame.units_across * component->across;
        component->height = frame.units_down * component->down;
    }
    *known = frame;
    return true;
}

static bool read_huffman_tables(Reader *reader, Markers *markers) {
    while (reader->rest.size) {
        int name = read_byte(reader), symbols = 0, free_codes = 1;
        VqBytes counts = read_bytes(reader, LONGEST_CODE);
        if (reader->failed || name >> 4 >= TABLE_CLASSES || (name & 15) >= TABLE_SLOTS) return false;
        for (int i = 0; i < LONGEST_CODE; i++) {
            symbols += counts.data[i];
            free_codes = 2 * free_codes - counts.data[i];
            if (free_codes < 0) return false;
        }
        read_bytes(reader, (uint64_t)symbols);
        if (reader->failed) return false;
        markers->tables[name >> 4][name & 15] = counts.data;
    }
    return true;
}

static bool read_step_tables(Reader *reader, Markers *markers) {
    while (reader->rest.size) {
        int name = read_byte(reader);
        if (name >> 4 > 1 || (name & 15) >= TABLE_SLOTS) return false;
        for (int k = 0; k < AREA; k++) markers->steps[name & 15][k] = name >> 4 ? read_pair(reader) : read_byte(reader);
    }
    return true;
}

/* The first component of this id that the scan does not have yet: some writers give them all one id. */
static Component *find_component(Frame *frame, const Scan *scan, int id) {
    for (Component *component = frame->components; component < frame->components + frame->count; component++) {
        bool taken = false;
        for (int i = 0; i < scan->count; i++) taken |= scan->components[i] == component;
        if (component->id == id && !taken) return component;
    }
    return NULL;
}

/* A sequential scan holds every coefficient whole, whatever its header says. */
static bool read_band(Reader *reader, Scan *scan) {
    int first = read_byte(reader), last = read_byte(reader), shifts = read_byte(reader);
    scan->last = AREA - 1;
    if (!scan->progressive) return true;
    scan->first = first, scan->last = last, scan->shift = shifts & 15, scan->refines = shifts >> 4;
    bool is_band = first ? first <= last && last < AREA && scan->count == 1 : last == 0;
    return is_band && scan->shift <= MOST_SHIFT && (!scan->refines || shifts >> 4 == scan->shift + 1);
}

/* A scan can be made again from the final coefficients only if no other gave the same bits of them. */
static bool take_band(const Markers *markers, const Scan *scan, Component *component) {
    if (component->shifts[0] == UNSEEN)
        for (int k = 0; k < AREA; k++) component->steps[k] = max32(markers->steps[component->step_slot][k], 1);
    for (int k = scan->first; k <= scan->last; k++) {
        if (component->shifts[k] != (scan->refines ? scan->shift + 1 : UNSEEN)) return false;
        component->shifts[k] = (int8_t)scan->shift;
    }
    return true;
}

static bool take_tables(const Markers *markers, Scan *scan, int index, int slots) {
    bool is_used[TABLE_CLASSES] = {[DC] = scan->first == 0 && !scan->refines, [AC] = scan->last > 0};
    for (int class = DC; class < TABLE_CLASSES; class++) {
        int slot = class == DC ? slots >> 4 : slots & 15;
        if (!is_used[class]) continue;
        if (slot >= TABLE_SLOTS || !markers->tables[class][slot]) return false;
        scan->tables[index][class] = markers->tables[class][slot];
    }
    return true;
}

static void count_units(const Frame *frame, Scan *scan) {
    int32_t down = frame->units_down;
    scan->units_across = frame->units_across;
    for (int i = 0; i < scan->count; i++)
        scan->blocks_in_unit += scan->components[i]->across * scan->components[i]->down;
    if (scan->count == 1) {
        scan->units_across = divide_up(frame->width * scan->components[0]->across, SIDE * frame->most_across);
        down = divide_up(frame->height * scan->components[0]->down, SIDE * frame->most_down);
        scan->blocks_in_unit = 1;
    }
    scan->units = scan->units_across * down;
    if (!scan->interval) scan->interval = scan->units;
}

static bool read_scan(Reader *reader, Markers *markers, Scan *scan) {
    Frame *frame = &markers->frame;
    *scan = (Scan){.start = markers->position, .progressive = frame->progressive, .interval = markers->interval};
    int count = read_byte(reader), slots[MOST_COMPONENTS];
    if (!count || count > frame->count) return false;
    while (scan->count < count) {
        Component *component = find_component(frame, scan, read_byte(reader));
        if (!component) return false;
        slots[scan->count] = read_byte(reader);
        scan->components[scan->count++] = component;
    }
    if (!read_band(reader, scan) || reader->failed) return false;
    for (int i = 0; i < count; i++)
        if (!take_tables(markers, scan, i, slots[i]) || !take_band(markers, scan, scan->components[i])) return false;
    count_units(frame, scan);
    return true;
}

/* Passes over stray bytes and restart markers, as decoders do. Returns 0 at the end of the bytes. */
static int next_marker(Markers *markers) {
    const uint8_t *data = markers->bytes.data;
    while (markers->position + 1 < markers->bytes.size) {
        int first = data[markers->position++], code = data[markers->position];
        bool is_restart = code >= FIRST_RESTART && code < FIRST_RESTART + RESTART_MARKERS;
        if (first == MARK && code >= BASELINE && code != MARK && !is_restart) return markers->position++, code;
    }
    return 0;
}

static bool read_segment(Reader *reader, Markers *markers, int code) {
    switch (code) {
    case BASELINE:
    case EXTENDED:
    case PROGRESSIVE: return read_frame(reader, &markers->frame, code == PROGRESSIVE);
    case HUFFMAN_TABLES: return read_huffman_tables(reader, markers);
    case STEP_TABLES: return read_step_tables(reader, markers);
    case RESTART_INTERVAL: markers->interval = read_pair(reader); return true;
    default: return true;
    }
}

bool jpeg_next_scan(Markers *markers, Scan *scan) {
    if (!markers->position && (next_marker(markers) != START_OF_IMAGE || markers->position != 2)) return false;
    for (int code; (code = next_marker(markers)) && code != START_OF_IMAGE && code != END_OF_IMAGE;) {
        Reader rest = {.rest = {markers->bytes.data + markers->position, markers->bytes.size - markers->position}};
        int32_t length = read_pair(&rest);
        Reader segment = {.rest = read_bytes(&rest, (uint64_t)max32(length - 2, 0))};
        if (rest.failed || length < 2) return false;
        markers->position += (size_t)length;
        if (code == START_OF_SCAN) return read_scan(&segment, markers, scan);
        if (!read_segment(&segment, markers, code) || segment.failed) return false;
    }
    return false;
}

int64_t jpeg_count_blocks(const Frame *frame) {
    int64_t blocks = 0;
    for (int c = 0; c < frame->count; c++) blocks += (int64_t)frame->components[c].width * frame->components[c].height;
    return blocks;
}

bool jpeg_allocate(Frame *frame, bool with_details) {
    for (Component *component = frame->components; component < frame->components + frame->count; component++) {
        size_t blocks = (size_t)component->width * (size_t)component->height;
        if (!(component->means = calloc(blocks, sizeof *component->means))) return false;
        if (with_details && !(component->blocks = calloc(blocks, sizeof *component->blocks))) return false;
    }
    return true;
}

void jpeg_free(Frame *frame) {
    for (Component *component = frame->components; component < frame->components + frame->count; component++) {
        free(component->means);
        free(component->blocks);
        component->means = NULL, component->blocks = NULL;
    }
}
