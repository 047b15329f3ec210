/* Reads an exact stream, which is untrusted, mode by mode. */
#include "core/common/fields.h"
#include "levels.h"
#include "pass.h"

/* The modes that may stand in each place, a bit for each. */
enum {
    IN_LEVELS = 1 << MODE_CONSTANT | 1 << MODE_RAW | 1 << MODE_MATCHING | 1 << MODE_SMOOTH | 1 << MODE_LINEAR,
    IN_TILE = IN_LEVELS | 1 << MODE_BASE | 1 << MODE_LEVELS,
    IN_LARGE_PICTURE = 1 << MODE_CONSTANT | 1 << MODE_BASE | 1 << MODE_TILES,
    AFTER_REFERENCE = IN_TILE & ~(1 << MODE_CONSTANT | 1 << MODE_RAW),
};

/* A cause is a constant, and an unknown byte is refused by number: so there is a name for every number. */
#define TEN(name) name "0", name "1", name "2", name "3", name "4", name "5", name "6", name "7", name "8", name "9"
#define FIFTY(name, a, b, c, d, e) TEN(name #a), TEN(name #b), TEN(name #c), TEN(name #d), TEN(name #e)
#define EVERY_BYTE(name)                                                                                    \
    {FIFTY(name, , 1, 2, 3, 4),       FIFTY(name, 5, 6, 7, 8, 9),      FIFTY(name, 10, 11, 12, 13, 14), \
     FIFTY(name, 15, 16, 17, 18, 19), FIFTY(name, 20, 21, 22, 23, 24), TEN(name "25")}
static const char MODE_NAMES[][sizeof "mode 255"] = EVERY_BYTE("mode ");

static const char *const OUT_OF_PLACE[MODES] = {
    "mode 0 is out of place", "mode 1 is out of place", "mode 2 is out of place", "mode 3 is out of place",
    "mode 4 is out of place", "mode 5 is out of place", "mode 6 is out of place", "mode 7 is out of place",
    "mode 8 is out of place",
};

static VqStatus unknown(const char *name) { return (VqStatus){VQ_ERROR_UNSUPPORTED, name}; }
static VqStatus cut_short(void) { return damaged("it is cut short, or a number in it is malformed"); }

static VqStatus expect_end(const Reader *reader) {
    return reader->failed ? cut_short() : reader->rest.size ? damaged("it has bytes to spare") : success();
}

static VqStatus read_mode(Reader *reader, int allowed, Mode *mode) {
    uint8_t number = read_byte(reader);
    if (reader->failed) return cut_short();
    if (number >= MODES) return unknown(MODE_NAMES[number]);
    *mode = (Mode)number;
    return allowed >> number & 1 ? success() : damaged(OUT_OF_PLACE[number]);
}

/* ---- One tile ---- */

typedef struct {
    Canvas canvas;
    Source base, reference; /* at most one has samples */
    VqRunner *runner;
    Colour *row; /* room for one */
} Tile;

static VqStatus fill(Tile *tile, VqBytes stream, int allowed);

static VqStatus fill_constant(Tile *tile, Reader *reader) {
    VqGeometry geometry = tile->canvas.geometry;
    Colour colour = 0;
    for (int channel = 0; channel < geometry.channels; channel++) {
        uint64_t sample = read_varint(reader);
        if (sample > (uint64_t)geometry.peak) return damaged("its colour is out of range");
        colour |= as_channel((int32_t)sample, coded_channel(channel, geometry.channels));
    }
    for (int32_t x = 0; x < geometry.width; x++) tile->row[x] = colour;
    for (int32_t y = 0; y < rows_needed(&tile->canvas); y++) exact_write_row(&tile->canvas, y, tile->row);
    return success();
}

static VqStatus fill_base(Tile *tile) {
    const Source *known = tile->reference.samples ? &tile->reference : &tile->base;
    if (!known->samples) return damaged("it refines a picture that is not there");
    for (int32_t y = tile->canvas.wanted.y; y < rows_needed(&tile->canvas); y++) {
        exact_read_row(known, y, tile->row);
        exact_write_row(&tile->canvas, y, tile->row);
    }
    return success();
}

static int32_t raw_sample(const uint8_t *planes, VqGeometry geometry, size_t at) {
    int32_t sample = 0;
    for (int bit = 0; bit < count_planes(geometry); bit++)
        sample |= (planes[bit * plane_bytes(geometry) + at / 8] >> (7 - at % 8) & 1) << bit;
    return sample;
}

static VqStatus fill_raw(Tile *tile, Reader *reader) {
    VqGeometry geometry = tile->canvas.geometry;
    VqBytes planes = read_bytes(reader, count_planes(geometry) * plane_bytes(geometry));
    if (reader->failed) return cut_short();
    for (int32_t y = tile->canvas.wanted.y; y < rows_needed(&tile->canvas); y++) {
        size_t at = (size_t)(y * geometry.width * geometry.channels);
        for (int32_t x = 0; x < geometry.width; x++) {
            Colour colour = 0;
            for (int channel = 0; channel < geometry.channels; channel++) {
                int32_t sample = raw_sample(planes.data, geometry, at++);
                if (sample > geometry.peak) return damaged("a sample is past the peak");
                colour |= as_channel(sample, coded_channel(channel, geometry.channels));
            }
            tile->row[x] = colour;
        }
        exact_write_row(&tile->canvas, y, tile->row);
    }
    return success();
}

static VqStatus fill_modelled(Tile *tile, Reader *reader, VqExactModel model, int32_t bound) {
    VqBytes coded = read_rest(reader);
    if (reader->failed) return cut_short();
    Pass pass = {.geometry = tile->canvas.geometry,
                 .model = model,
                 .bound = bound,
                 .base = &tile->base,
                 .reference = &tile->reference,
                 .canvas = &tile->canvas,
                 .coder = range_decoder(coded.data, (int64_t)coded.size),
                 .runner = tile->runner};
    int64_t size;
    VqStatus status = exact_run_pass(&pass, &size);
    if (status.code) return status;
    bool stopped_early = rows_needed(&tile->canvas) < pass.geometry.height;
    bool fits = stopped_early ? size >= 0 : size == (int64_t)coded.size;
    return fits ? success() : damaged("its length does not fit its samples");
}

static VqStatus fill_smooth(Tile *tile, Reader *reader) {
    uint8_t settings = read_byte(reader);
    uint64_t bound = read_varint(reader);
    if (bound > (uint64_t)tile->canvas.geometry.peak) return damaged("its bound is out of range");
    return fill_modelled(tile, reader, (VqExactModel){.settings = settings}, (int32_t)bound);
}

/* Decodes the column of gaps into `table`, and sums it there into each channel's levels. */
static VqStatus read_levels(const Tile *tile, VqBytes stream, uint16_t *table, int32_t total, Lookup *levels) {
    VqGeometry geometry = tile->canvas.geometry;
    Tile gaps = {.canvas = {.geometry = {1, total, 1, geometry.peak},
                            .wanted = {0, 0, 1, total},
                            .samples = (uint8_t *)table,
                            .sample_bytes = sizeof *table,
                            .row_bytes = sizeof *table},
                 .runner = tile->runner,
                 .row = tile->row};
    VqStatus status = fill(&gaps, stream, IN_LEVELS);
    for (int channel = 0; channel < geometry.channels && !status.code; channel++) {
        int c = coded_channel(channel, geometry.channels);
        levels->entries[c] = table;
        for (int32_t rank = 0, level = -1; rank < levels->counts[c]; rank++) {
            level += *table + 1;
            if (level > geometry.peak) return damaged("a level is out of range");
            *table++ = (uint16_t)level;
        }
    }
    return status;
}

static VqStatus fill_levels(const Tile *tile, Reader *reader) {
    VqGeometry geometry = tile->canvas.geometry;
    Lookup levels = {0}, nearest;
    Tile ranks = {.canvas = tile->canvas, .reference = tile->reference, .runner = tile->runner, .row = tile->row};
    ranks.canvas.levels = &levels;
    ranks.reference.ranks = &nearest;
    ranks.canvas.geometry.peak = 0;
    int32_t total = 0;
    for (int channel = 0; channel < geometry.channels; channel++) {
        uint64_t top = read_varint(reader);
        if (top > (uint64_t)geometry.peak) return damaged("its number of levels is out of range");
        total += levels.counts[coded_channel(channel, geometry.channels)] = (int32_t)top + 1;
        ranks.canvas.geometry.peak = max32(ranks.canvas.geometry.peak, (int32_t)top);
    }
    uint16_t *table = malloc((size_t)total * sizeof *table);
    VqStatus status = table ? read_levels(tile, read_counted(reader), table, total, &levels) : out_of_memory();
    uint16_t *memory = NULL;
    if (!status.code && tile->reference.samples) {
        memory = exact_nearest_ranks(&tile->reference, &levels, &nearest);
        if (!memory) status = out_of_memory();
    }
    if (!status.code) status = fill(&ranks, read_rest(reader), IN_LEVELS);
    free(memory);
    free(table);
    return !status.code && ranks.canvas.lacks_level ? damaged("a level is out of range") : status;
}

static VqStatus fill(Tile *tile, VqBytes stream, int allowed) {
    Reader reader = {.rest = stream};
    Mode mode = MODES;
    VqStatus status = read_mode(&reader, allowed, &mode);
    if (status.code) return status;
    switch (mode) {
    case MODE_CONSTANT: status = fill_constant(tile, &reader); break;
    case MODE_BASE: status = fill_base(tile); break;
    case MODE_RAW: status = fill_raw(tile, &reader); break;
    case MODE_MATCHING: status = fill_modelled(tile, &reader, (VqExactModel){.method = VQ_EXACT_MATCHING}, 0); break;
    case MODE_SMOOTH: status = fill_smooth(tile, &reader); break;
    case MODE_LINEAR: status = fill_modelled(tile, &reader, (VqExactModel){.method = VQ_EXACT_LINEAR}, 0); break;
    case MODE_LEVELS: status = fill_levels(tile, &reader); break;
    default: break; /* tiles and references are dealt with before */
    }
    return status.code ? status : expect_end(&reader);
}

/* ---- The picture ---- */

typedef struct {
    Tiling tiling;
    VqRegion region, cover, tiles;
    const void *base;      /* of the cover */
    const void *reference; /* of the tiles, if the stream needs it */
    uint8_t *samples;
    VqRunner *runner;
    VqBytes stream;
    VqBytes *tile_streams; /* NULL if the one stream serves for every tile */
} Decoder;

bool vq_exact_needs_reference(VqBytes stream) { return stream.size && stream.data[0] == MODE_REFERENCE; }

static VqBytes after_mode(VqBytes stream) { return (VqBytes){stream.data + 1, stream.size - 1}; }

/* Its sides are not positive if the two do not meet. */
static VqRegion overlap(VqRegion a, VqRegion b) {
    int32_t x = max32(a.x, b.x), y = max32(a.y, b.y);
    return (VqRegion){x, y, min32(a.x + a.width, b.x + b.width) - x, min32(a.y + a.height, b.y + b.height) - y};
}

static VqStatus decode_tile(void *state, size_t number, int worker) {
    (void)worker;
    const Decoder *decoder = state;
    VqGeometry picture = decoder->tiling.picture;
    VqRegion region = decoder->region, place = tile_at(&decoder->tiling, number), part = overlap(place, region);
    if (part.width <= 0 || part.height <= 0) return success();

    size_t pixel_bytes = sample_bytes(picture) * (size_t)picture.channels, row_bytes = pixel_bytes * region.width;
    VqBytes stream = decoder->tile_streams ? decoder->tile_streams[number] : decoder->stream;
    bool refers = decoder->reference && vq_exact_needs_reference(stream);
    Tile tile = {.base = exact_source(refers ? NULL : decoder->base, picture, decoder->cover, place),
                 .reference = exact_source(refers ? decoder->reference : NULL, picture, decoder->tiles, place),
                 .runner = decoder->runner};
    tile.canvas = (Canvas){
        .geometry = tile.base.geometry,
        .wanted = {part.x - place.x, part.y - place.y, part.width, part.height},
        .samples = decoder->samples + (part.y - region.y) * row_bytes + (part.x - region.x) * pixel_bytes,
        .sample_bytes = sample_bytes(picture),
        .row_bytes = row_bytes,
    };
    tile.row = allocate_row(tile.canvas.geometry);
    if (!tile.row) return out_of_memory();
    VqStatus status = refers ? fill(&tile, after_mode(stream), AFTER_REFERENCE) : fill(&tile, stream, IN_TILE);
    free(tile.row);
    return status;
}

static VqStatus find_tile_streams(Decoder *decoder) {
    Reader reader = {.rest = decoder->reference ? after_mode(decoder->stream) : decoder->stream};
    size_t count = decoder->tiling.count;
    Mode mode = MODES;
    VqStatus status = read_mode(&reader, IN_LARGE_PICTURE, &mode);
    if (status.code || mode != MODE_TILES) return status;
    if (count > reader.rest.size) return cut_short();
    decoder->tile_streams = calloc(count, sizeof(VqBytes));
    if (!decoder->tile_streams) return out_of_memory();
    for (size_t number = 0; number < count; number++) decoder->tile_streams[number] = read_counted(&reader);
    return expect_end(&reader);
}

/* The end of the tile that `end` closes or lies in. */
static int32_t round_up(int32_t end, int32_t tile, int32_t whole) {
    return end + min32(tile - 1 - (end - 1) % tile, whole - end);
}

VqRegion vq_exact_tiles(VqGeometry geometry, VqRegion region) {
    Tiling tiling = tiling_of(geometry);
    int32_t left = region.x - region.x % tiling.width, top = region.y - region.y % tiling.height;
    return (VqRegion){left, top, round_up(region.x + region.width, tiling.width, geometry.width) - left,
                      round_up(region.y + region.height, tiling.height, geometry.height) - top};
}

VqRegion vq_exact_cover(VqGeometry geometry, VqRegion region) {
    VqRegion cover = vq_exact_tiles(geometry, region);
    int32_t rows = region.y + region.height - cover.y;
    cover.height = rows + (rows < cover.height); /* the predictor sees the base's next row */
    return cover;
}

VqStatus vq_exact_decode(VqBytes stream, VqGeometry geometry, const VqExactDecoding *options, void *samples,
                         VqRunner *runner) {
    if (!is_exact_geometry(geometry)) return bad_argument("the picture's shape or peak is out of range");
    VqRegion region = options->region ? *options->region : whole_of(geometry);
    if (!is_inside(region, geometry.width, geometry.height)) return bad_argument("the region is not in the picture");
    bool refers = vq_exact_needs_reference(stream);
    if (refers && !options->reference) return damaged("it refers to a picture that is not there");
    Decoder decoder = {.tiling = tiling_of(geometry),
                       .region = region,
                       .cover = vq_exact_cover(geometry, region),
                       .tiles = vq_exact_tiles(geometry, region),
                       .base = options->base,
                       .reference = refers ? options->reference : NULL,
                       .samples = samples,
                       .runner = runner,
                       .stream = stream};
    VqStatus status = decoder.tiling.count > 1 ? find_tile_streams(&decoder) : success();
    if (!status.code) status = run_job(runner, &(VqJob){decoder.tiling.count, &decoder, decode_tile, NULL});
    free(decoder.tile_streams);
    return status;
}
