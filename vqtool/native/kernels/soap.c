/* What soap.h declares. */
#include "soap.h"

#include "core/common/calls.h"
#include "matrix.h"

enum { SCRATCHES = 4 };
_Static_assert(SIDE_MULTIPLE % TILE_COLUMNS == 0, "a side is a whole number of tiles");

static const float MOMENTUM = 0.9f, MEMORY = 0.99f, LEAST_POWER = 1e-8f;
static const float RIDGE = 1e-5f; /* of the moments' trace: keeps the bases whole where a unit is dead */

typedef struct {
    Side rows, columns;
    int count;
    float *means, *powers;     /* Adam's running averages, in the bases */
    float *scratch[SCRATCHES]; /* each is as large as the longer side's square */
} Work;

INLINE void product(float *out, const float *a, const float *b, int rows, int terms, int columns) {
    multiply(out, columns, NULL, 0, (Factor){a, terms, 1}, b, columns, rows, terms, columns);
}

/* out = left × middle × right, where `middle` has the weights' shape and may be `out`. */
INLINE void sandwich(const Work *work, float *out, const float *left, const float *middle, const float *right) {
    int rows = work->rows.length, columns = work->columns.length;
    product(work->scratch[0], left, middle, rows, rows, columns);
    product(out, work->scratch[0], right, rows, columns, columns);
}

INLINE void blend(float *restrict average, const float *latest, int count, float kept) {
    for (int i = 0; i < count; i++) average[i] += (1 - kept) * (latest[i] - average[i]);
}

INLINE void square(float *values, int count) {
    for (int i = 0; i < count; i++) values[i] *= values[i];
}

INLINE double dot(const float *a, const float *b, int length) {
    double sums[4] = {0};
    for (int i = 0; i < length; i += 4)
        for (int k = 0; k < 4; k++) sums[k] += (double)a[i + k] * b[i + k];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* One turn of orthogonal iteration. It leaves `transposed` as it was: the old basis. */
INLINE void iterate(const Side *side, float *vectors) {
    int length = side->length;
    float trace = LEAST_POWER;
    for (int i = 0; i < length; i++) trace += side->moments[i * length + i];
    product(vectors, side->basis, side->moments, length, length, length);
    for (float *row = side->basis, *end = row + length * length; row < end; row += length, vectors += length) {
        for (int i = 0; i < length; i++) row[i] = vectors[i] / trace + RIDGE * row[i];
        for (const float *earlier = side->basis; earlier < row; earlier += length) {
            float share = (float)dot(row, earlier, length);
            for (int i = 0; i < length; i++) row[i] -= share * earlier[i];
        }
        float scale = (float)(1 / __builtin_sqrt(dot(row, row, length) + 1e-30));
        for (int i = 0; i < length; i++) row[i] *= scale;
    }
}

/* Moves both bases towards the eigenvectors, and carries the running averages over to them. */
INLINE void renew_bases(const Work *work, int turns) {
    const Side *rows = &work->rows, *columns = &work->columns;
    float *left = work->scratch[1], *right = work->scratch[2], *change = work->scratch[3];
    while (turns--) iterate(rows, change), iterate(columns, change);
    product(left, rows->basis, rows->transposed, rows->length, rows->length, rows->length);
    product(change, columns->basis, columns->transposed, columns->length, columns->length, columns->length);
    transpose(right, change, columns->length, columns->length);
    sandwich(work, work->means, left, work->means, right);
    square(left, rows->length * rows->length), square(right, columns->length * columns->length);
    sandwich(work, work->powers, left, work->powers, right);
    transpose(rows->transposed, rows->basis, rows->length, rows->length);
    transpose(columns->transposed, columns->basis, columns->length, columns->length);
}

INLINE void take_step(const Work *work, float *weights, const float *slope, float rate, int turns) {
    int rows = work->rows.length, columns = work->columns.length, count = work->count;
    float *other = work->scratch[1], *latest = work->scratch[2];
    transpose(other, slope, rows, columns);
    product(latest, slope, other, rows, columns, rows);
    blend(work->rows.moments, latest, rows * rows, MEMORY);
    product(latest, other, slope, columns, rows, columns);
    blend(work->columns.moments, latest, columns * columns, MEMORY);
    if (turns) renew_bases(work, turns);

    sandwich(work, latest, work->rows.basis, slope, work->columns.transposed);
    blend(work->means, latest, count, MOMENTUM);
    square(latest, count);
    blend(work->powers, latest, count, MEMORY);
    for (int i = 0; i < count; i++) latest[i] = work->means[i] / __builtin_sqrtf(work->powers[i] + LEAST_POWER);
    sandwich(work, latest, work->rows.transposed, latest, work->columns.basis);
    for (int i = 0; i < count; i++) weights[i] -= rate * latest[i];
}

AVX2 static void take_step_avx2(const Work *work, float *weights, const float *slope, float rate, int turns) {
    take_step(work, weights, slope, rate, turns);
}

VqStatus soap_step(Side rows, Side columns, float *averages, float *weights, const float *slope, float rate,
                   int turns) {
    size_t longer = (size_t)max32(rows.length, columns.length);
    float *memory = aligned_alloc(LINE, SCRATCHES * longer * longer * sizeof *memory);
    if (!memory) return out_of_memory();
    int count = rows.length * columns.length;
    Work work = {rows, columns, count, .means = averages, .powers = averages + count};
    for (size_t i = 0; i < SCRATCHES; i++) work.scratch[i] = memory + i * longer * longer;
    if (vq_avx2) take_step_avx2(&work, weights, slope, rate, turns);
    else take_step(&work, weights, slope, rate, turns);
    free(memory);
    return success();
}
