/* Reading and writing rows, as rows.h declares it. */
#include "rows.h"

enum { BATCH = 256 }; /* colours that are looked up at a time, on their way out */

Source exact_source(const void *samples, VqGeometry picture, VqRegion region, VqRegion tile) {
    size_t pixel_bytes = sample_bytes(picture) * (size_t)picture.channels;
    Source source = {.geometry = {tile.width, tile.height, picture.channels, picture.peak},
                     .sample_bytes = sample_bytes(picture),
                     .row_bytes = pixel_bytes * (size_t)region.width};
    size_t offset = (size_t)(tile.y - region.y) * source.row_bytes + (size_t)(tile.x - region.x) * pixel_bytes;
    if (samples) source.samples = (const uint8_t *)samples + offset;
    return source;
}

INLINE void gather(const void *restrict samples, bool wide, int channels, Colour *restrict row, size_t count) {
    for (size_t x = 0; x < count; x++) {
        Colour colour = 0;
        for (int c = 0; c < channels; c++) {
            size_t at = x * channels + coded_channel(c, channels);
            colour |= as_channel(wide ? ((const uint16_t *)samples)[at] : ((const uint8_t *)samples)[at], c);
        }
        row[x] = colour;
    }
}

INLINE void scatter(void *restrict samples, bool wide, int channels, const Colour *restrict row, size_t count) {
    for (size_t x = 0; x < count; x++)
        for (int c = 0; c < channels; c++) {
            int32_t sample = sample_of(row[x], coded_channel(c, channels));
            if (wide) ((uint16_t *)samples)[x * channels + c] = (uint16_t)sample;
            else ((uint8_t *)samples)[x * channels + c] = (uint8_t)sample;
        }
}

/* Returns whether every sample had an entry. */
static bool look_up(const Lookup *lookup, int channels, const Colour *row, Colour *result, size_t count) {
    for (size_t x = 0; x < count;) {
        Colour colour = row[x], found = 0;
        for (int c = 0; c < channels; c++) {
            if (sample_of(colour, c) >= lookup->counts[c]) return false;
            found |= as_channel(lookup->entries[c][sample_of(colour, c)], c);
        }
        do result[x++] = found;
        while (x < count && row[x] == colour);
    }
    return true;
}

/* The commonest layouts get loops of their own, here and below. */
void exact_read_row(const Source *source, int32_t y, Colour *row) {
    const uint8_t *samples = source->samples + (size_t)(source->rows ? source->rows[y] : y) * source->row_bytes;
    size_t count = (size_t)source->geometry.width;
    int channels = source->geometry.channels;
    bool wide = source->sample_bytes > 1;
    if (channels == 1) gather(samples, wide, 1, row, count);
    else if (channels == 3) gather(samples, wide, 3, row, count);
    else gather(samples, wide, channels, row, count);
    if (source->ranks) look_up(source->ranks, channels, row, row, count);
}

static void write_colours(const Canvas *canvas, uint8_t *samples, const Colour *colours, size_t count) {
    int channels = canvas->geometry.channels;
    bool wide = canvas->sample_bytes > 1;
    if (channels == 1) scatter(samples, wide, 1, colours, count);
    else if (channels == 3) scatter(samples, wide, 3, colours, count);
    else scatter(samples, wide, channels, colours, count);
}

void exact_write_row(Canvas *canvas, int32_t y, const Colour *row) {
    VqRegion wanted = canvas->wanted;
    if (y < wanted.y) return;
    uint8_t *samples = canvas->samples + (size_t)(y - wanted.y) * canvas->row_bytes;
    int channels = canvas->geometry.channels;
    if (!canvas->levels) {
        write_colours(canvas, samples, row + wanted.x, (size_t)wanted.width);
        return;
    }
    for (int32_t x = 0; x < wanted.width; x += BATCH) {
        Colour found[BATCH];
        size_t count = (size_t)min32(BATCH, wanted.width - x);
        if (!look_up(canvas->levels, channels, row + wanted.x + x, found, count)) canvas->lacks_level = true;
        else write_colours(canvas, samples + (size_t)(x * channels) * canvas->sample_bytes, found, count);
    }
}
