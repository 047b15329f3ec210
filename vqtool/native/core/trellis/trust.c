/* Codes and applies the trust that trust.h describes. */
#include "trust.h"

/* The parent's trust, for row `y` of the strip. NULL at the coarsest level, which is expected to have it all. */
static const uint8_t *parent_row(const StripPlace *place, int32_t y) {
    const StripData *parent = place->parents;
    if (!parent) return NULL;
    int32_t row = (place->data->rows.top + y) / 2;
    while (row >= parent->rows.end) parent++;
    return parent->trust + (ptrdiff_t)(row - parent->rows.top) * half_up(place->shape->columns);
}

INLINE uint8_t inherited(const uint8_t *parents, int32_t x) { return parents ? parents[x / 2] : FULL_TRUST; }

Guess guess_trust(const StripPlace *place, Block block) {
    ptrdiff_t columns = place->shape->columns;
    const uint8_t *own = place->data->trust + block.y * columns + block.x, *parents = parent_row(place, block.y);
    int parent = inherited(parents, block.x);
    int left = block.x ? own[-1] : block.y ? own[-columns] : parent, above = block.y ? own[-columns] : left;
    int median = clamp32(parent, min32(left, above), max32(left, above));
    return (Guess){median, (left != above) + 2 * (parent != median)};
}

static int code_surprise(RangeCoder *coder, Odds *odds, Guess guess, int trust) {
    for (int pick = 0; pick < last_pick(guess); pick++)
        if (pick != guess.expected && tally_code(&odds->picks[guess.expected][pick], coder, trust == pick))
            return pick;
    return last_pick(guess);
}

int code_block(const StripPlace *place, RangeCoder *coder, Odds *odds, Block block, Guess guess, int trust) {
    bool surprises = tally_code(&odds->surprises[guess.context], coder, trust != guess.expected);
    trust = surprises ? code_surprise(coder, odds, guess, trust) : guess.expected;
    for (ptrdiff_t y = block.y; y < block.y + block.rows; y++)
        memset(place->data->trust + y * place->shape->columns + block.x, trust, (size_t)block.columns);
    return trust;
}

void expect_trust(const StripPlace *place) {
    uint8_t *trust = place->data->trust;
    for (int32_t y = 0; y < count_of(place->data->rows); y++) {
        const uint8_t *parents = parent_row(place, y);
        for (int32_t x = 0; x < place->shape->columns; x++) *trust++ = inherited(parents, x);
    }
}

static bool is_inherited(const StripPlace *place) {
    const uint8_t *trust = place->data->trust;
    for (int32_t y = 0; y < count_of(place->data->rows); y++) {
        const uint8_t *parents = parent_row(place, y);
        for (int32_t x = 0; x < place->shape->columns; x++)
            if (*trust++ != inherited(parents, x)) return false;
    }
    return true;
}

bool code_trust(const StripPlace *place, RangeCoder *coder, int side) {
    bool encodes = coder->out;
    if (!range_bit(coder, encodes && !is_inherited(place))) return expect_trust(place), false;
    side = LEAST_SIDE << range_bits(coder, (uint32_t)bit_length((uint32_t)side / (2 * LEAST_SIDE)), 2);
    Odds odds = {0};
    ptrdiff_t columns = place->shape->columns;
    for (int32_t y = 0; y < count_of(place->data->rows); y += side)
        for (int32_t x = 0; x < columns; x += side) {
            Block block = block_at(place, y, x, side);
            int trust = encodes ? place->data->trust[y * columns + x] : 0;
            code_block(place, coder, &odds, block, guess_trust(place, block), trust);
        }
    return true;
}

INLINE uint32_t trusted(int32_t reference, uint8_t trust) { return (uint32_t)(reference >> 2) * trust; }

INLINE ptrdiff_t band_size(const StripPlace *place) {
    return (ptrdiff_t)count_of(place->data->rows) * place->shape->columns;
}

void subtract_reference(const StripPlace *place, int32_t *bands) {
    const uint8_t *trust = place->data->trust;
    for (ptrdiff_t band = 0, size = band_size(place); band < place->shown * SUBBANDS; band++) {
        const int32_t *reference = place->reference + band * size;
        uint32_t *restrict own = (uint32_t *)bands + band * size;
        for (ptrdiff_t i = 0; i < size; i++) own[i] -= trusted(reference[i], trust[i]);
    }
}

INLINE void add_body(const StripPlace *place) {
    StripData *data = place->data;
    const uint8_t *trust = data->trust;
    for (ptrdiff_t band = 0, size = band_size(place), count = place->shown * SUBBANDS; band < count; band++) {
        const int32_t *reference = place->reference + band * size, *coded = data->bands + band * size;
        uint32_t *restrict whole = (uint32_t *)data->bands + (count + band) * size;
        if (data->filled >> band & 1)
            for (ptrdiff_t i = 0; i < size; i++) whole[i] = (uint32_t)coded[i] + trusted(reference[i], trust[i]);
        else
            for (ptrdiff_t i = 0; i < size; i++) whole[i] = trusted(reference[i], trust[i]);
        data->filled |= 1u << (count + band);
    }
}

AVX2 static void add_avx2(const StripPlace *place) { add_body(place); }

void add_reference(const StripPlace *place) { vq_avx2 ? add_avx2(place) : add_body(place); }
