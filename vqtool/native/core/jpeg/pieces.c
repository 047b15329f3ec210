/* Cutting a picture into pieces, and making the guides within one, as pieces.h declares it. */
#include "pieces.h"

/* The place in zigzag order of each coefficient, row after row. */
static const uint8_t ZIGZAG[SIDE][SIDE] = {
    {0, 1, 5, 6, 14, 15, 27, 28},     {2, 4, 7, 13, 16, 26, 29, 42},    {3, 8, 12, 17, 25, 30, 41, 43},
    {9, 11, 18, 24, 31, 40, 44, 53},  {10, 19, 23, 32, 39, 45, 52, 54}, {20, 22, 33, 38, 46, 51, 55, 60},
    {21, 34, 37, 47, 50, 56, 59, 61}, {35, 36, 48, 49, 57, 58, 62, 63},
};

/* In rows of units. A multiple of LANES leaves no lane idle. */
static int32_t piece_height(const Frame *frame) {
    int32_t wanted = divide_up((int32_t)jpeg_count_blocks(frame), PIECE_BLOCKS);
    return divide_up(frame->units_down, wanted * LANES) * LANES;
}

int32_t jpeg_count_pieces(const Frame *frame) { return divide_up(frame->units_down, piece_height(frame)); }

static Plane plane_of(const Piece *piece, const Component *component) {
    int32_t height = piece_height(piece->frame) * component->down, top = piece->number * height;
    int32_t first = top * component->width;
    return (Plane){component->width, min32(height, component->height - top), component->means + first,
                   piece->pass == DETAILS_PASS ? component->blocks + first : NULL};
}

/* One component's blocks, as they cover another's. Where it has twice as many along a side, pairs are halved. */
typedef struct {
    Plane plane;
    int32_t steps[AREA];
    int across, down; /* 1 or 2 */
    const int16_t *halving;
} Source;

typedef int16_t Square[2 * SIDE][2 * SIDE];

/* Halves the columns of `in`, which is `width` wide, or else copies them. Either way `out` is turned over. */
INLINE void halve_columns(const int16_t *halving, bool halves, int width, Square in, Square out) {
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < width; column++) {
            uint32_t sum = 1 << (HALVING_FRACTION - 1);
            if (halves)
#pragma GCC unroll 1
                for (int i = 0; i < 2 * SIDE; i++) sum += (uint32_t)(halving[row * 2 * SIDE + i] * in[column][i]);
            out[row][column] = halves ? saturated((int32_t)sum >> HALVING_FRACTION) : in[column][row];
        }
}

INLINE void shrink_block(const Source *source, int32_t first, int16_t *block) {
    Square whole, narrow, small;
    for (int y = 0; y < source->down; y++)
        for (int x = 0; x < source->across; x++) {
            int32_t place = first + y * source->plane.width + x;
            Block values;
            for (int k = 0; k < AREA; k++) values[k] = dequantised(source->plane.blocks[place][k], source->steps[k]);
            values[0] = dequantised(source->plane.means[place], source->steps[0]);
            if (source->across * source->down == 1) {
                memcpy(block, values, sizeof values);
                return;
            }
            for (int v = 0; v < SIDE; v++)
                for (int u = 0; u < SIDE; u++) whole[y * SIDE + v][x * SIDE + u] = values[ZIGZAG[v][u]];
        }
    halve_columns(source->halving, source->across == 2, source->down * SIDE, whole, narrow);
    halve_columns(source->halving, source->down == 2, SIDE, narrow, small);
    for (int v = 0; v < SIDE; v++)
        for (int u = 0; u < SIDE; u++) block[ZIGZAG[v][u]] = small[v][u];
}

INLINE int16_t shrink_mean(const Source *source, int32_t first) {
    int32_t sum = 0;
    for (int y = 0; y < source->down; y++)
        for (int x = 0; x < source->across; x++)
            sum += dequantised(source->plane.means[first + y * source->plane.width + x], source->steps[0]);
    return (int16_t)(sum >> (source->across + source->down - 2));
}

INLINE void fill_guide(const Piece *piece, const Component *from, const Component *to, Plane *guide) {
    Source source = {plane_of(piece, from), .across = from->across == 2 * to->across ? 2 : 1,
                     .down = from->down == 2 * to->down ? 2 : 1, .halving = piece->halving};
    for (int k = 0; k < AREA; k++) source.steps[k] = min32(from->steps[k], MOST_STEP);
    for (int32_t y = 0, place = 0; y < guide->height; y++)
        for (int32_t x = 0; x < guide->width; x++, place++) {
            int32_t first = y * from->down / to->down * source.plane.width + x * from->across / to->across;
            guide->means[place] = shrink_mean(&source, first);
            if (guide->blocks) shrink_block(&source, first, guide->blocks[place]);
        }
}

static void fill_guide_portable(const Piece *piece, const Component *from, const Component *to, Plane *guide) {
    fill_guide(piece, from, to, guide);
}
AVX2 static void fill_guide_avx2(const Piece *piece, const Component *from, const Component *to, Plane *guide) {
    fill_guide(piece, from, to, guide);
}

static void free_guide(Plane *guide) {
    free(guide->means);
    free(guide->blocks);
    *guide = (Plane){0};
}

static bool make_guide(const Piece *piece, const Component *from, const Component *to, Plane *guide) {
    free_guide(guide);
    *guide = (Plane){.width = piece->planes->width, .height = piece->planes->height};
    size_t blocks = (size_t)guide->width * (size_t)guide->height;
    if (!(guide->means = malloc(blocks * sizeof *guide->means))) return false;
    if (piece->pass == DETAILS_PASS && !(guide->blocks = malloc(blocks * sizeof *guide->blocks))) return false;
    (vq_avx2 ? fill_guide_avx2 : fill_guide_portable)(piece, from, to, guide);
    return true;
}

bool jpeg_turn_to(Piece *piece, int component) {
    const Component *first = piece->frame->components, *own = first + component;
    Plane *planes = piece->planes;
    planes[0] = plane_of(piece, own);
    if (!component) return true;
    bool has_first = planes[1].width == planes[0].width && planes[1].height == planes[0].height;
    return (has_first || make_guide(piece, first, own, &planes[1])) &&
           (component == 1 || make_guide(piece, own - 1, own, &planes[2]));
}

void jpeg_free_piece(Piece *piece) {
    for (int guide = 0; guide < GUIDES; guide++) free_guide(&piece->planes[1 + guide]);
}
