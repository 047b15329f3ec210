/* The encoder's step map: coarser where texture hides errors.
 *
 * A cell's contrast is the harmonic mean of its blocks' energies, so its calmest parts decide. An edge beside a
 * plain area then keeps a fine step, and only what is busy all over is given a coarse one. */
#include "analysis.h"

enum { BLOCK_SCALE = 2, BLOCKS_ACROSS = VQ_CELL_SIDE >> BLOCK_SCALE };

bool texture_begin(Texture *texture, VqGeometry geometry, const Masking *masking) {
    *texture =
        (Texture){masking, NULL, length_at(geometry.height, BLOCK_SCALE), length_at(geometry.width, BLOCK_SCALE)};
    return (texture->energies =
                calloc((size_t)texture->rows * (size_t)texture->columns, sizeof *texture->energies));
}

INLINE float energy_at(const BandRows *bands, size_t at) {
    float hl = (float)bands->bands[1][at], lh = (float)bands->bands[2][at], hh = (float)bands->bands[3][at];
    return hl * hl + lh * lh + hh * hh;
}

/* A coefficient's square, spread over the pixels that it stands for, is a quarter of itself at every level. */
void texture_add(Texture *texture, int level, int32_t columns, const BandRows *bands) {
    float share = (float)texture->masking->shares[level] / 256 / (level ? 4 : 16);
    for (int32_t y = bands->rows.top; y < bands->rows.end; y++) {
        size_t row = (size_t)(y - bands->rows.top) * (size_t)columns;
        for (int32_t block_row = (y << level) / 2; block_row <= ((y + 1) << level) / 2 - (level > 0 || y % 2);
             block_row++) {
            if (block_row == texture->rows) break;
            float *restrict to = texture->energies + (size_t)block_row * (size_t)texture->columns;
            if (level) {
                for (size_t x = 0; x < (size_t)texture->columns; x++)
                    to[x] += share * energy_at(bands, row + (x >> (level - 1)));
                continue;
            }
            for (size_t x = 0; x < (size_t)columns / 2; x++)
                to[x] += share * (energy_at(bands, row + 2 * x) + energy_at(bands, row + 2 * x + 1));
            if (columns % 2) to[columns / 2] += 2 * share * energy_at(bands, row + (size_t)columns - 1);
        }
    }
}

/* In 256ths of an octave: straight between powers of two, as log_of is, and so the same on every machine. */
INLINE float log_of_real(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (float)((bits >> 15) - 127 * OCTAVE);
}

static float contrast_of(const Texture *texture, int32_t cell_y, int32_t cell_x, float floor_energy) {
    int32_t top = cell_y * BLOCKS_ACROSS, end = min32(top + BLOCKS_ACROSS, texture->rows);
    int32_t left = cell_x * BLOCKS_ACROSS, right = min32(left + BLOCKS_ACROSS, texture->columns);
    float calm = 0;
    for (int32_t y = top; y < end; y++)
        for (int32_t x = left; x < right; x++) {
            float energy = texture->energies[(size_t)y * (size_t)texture->columns + (size_t)x];
            calm += 1 / ((energy > 0 ? energy : 0) + floor_energy);
        }
    return log_of_real((float)((end - top) * (right - left)) / calm) / 2;
}

/* A neighbour's value costs few bits, so the nearer of the two is taken if it is near enough. */
static int32_t choose_cell(CellContext context, float wanted, float slack) {
    float left = __builtin_fabsf(wanted - (float)context.left),
          above = __builtin_fabsf(wanted - (float)context.above);
    if ((left < above ? left : above) <= slack) return left <= above ? context.left : context.above;
    return (int32_t)(wanted + VQ_MOST_CELL + 0.5f) - VQ_MOST_CELL;
}

bool map_from_texture(const Texture *texture, StepMap *map) {
    const Masking *masking = texture->masking;
    float floor = (float)amplified(1 << 16, clamp32(masking->floor - 16 * OCTAVE, -8 * OCTAVE, 8 * OCTAVE));
    int8_t *cell = map->cells = malloc(cell_count(map));
    for (int32_t y = 0; cell && y < map->rows; y++)
        for (int32_t x = 0; x < map->columns; x++) {
            float wanted =
                (contrast_of(texture, y, x, floor * floor) - masking->centre) * masking->gain / (256 * OCTAVE);
            wanted = wanted < VQ_MOST_CELL ? (wanted > -VQ_MOST_CELL ? wanted : -VQ_MOST_CELL) : VQ_MOST_CELL;
            *cell++ = (int8_t)choose_cell(context_of(map, y, x), wanted, (float)masking->slack / 256);
        }
    return map->cells;
}
