/* One step of descent for one matrix of weights: Adam, in the eigenbases of its gradients' moments along
 * the rows and along the columns (SOAP; Vyas and others, 2024). A coefficient's neighbours are strongly
 * correlated, which slows plain Adam many times over. */
#include "binding.h"
#include "kernels/matrix.h"

enum { LONGEST_SIDE = 256 };

static const float MOMENTUM = 0.9f, MEMORY = 0.99f, LEAST_POWER = 1e-8f;
static const float RIDGE = 1e-5f; /* of the moments' trace: keeps the bases whole where a unit is dead */

/* The rows or the columns. Each matrix is `length` square; `basis` has a vector to a row. */
typedef struct {
    int length;
    float *moments, *basis, *turned;
} Side;

typedef struct {
    Side rows, columns;
    int count;
    float *means, *powers; /* Adam's running averages, in the bases */
    float *scratch[4];     /* each is as large as the longer side's square */
} Descent;

INLINE void product(float *out, const float *a, const float *b, int rows, int terms, int columns) {
    multiply(out, columns, NULL, 0, (Factor){a, terms, 1}, b, columns, rows, terms, columns);
}

/* out = left × middle × right, where `middle` has the weights' shape and may be `out`. */
INLINE void sandwich(const Descent *descent, float *out, const float *left, const float *middle, const float *right) {
    int rows = descent->rows.length, columns = descent->columns.length;
    product(descent->scratch[0], left, middle, rows, rows, columns);
    product(out, descent->scratch[0], right, rows, columns, columns);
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

/* One turn of orthogonal iteration. It leaves `turned` as it was: the old basis. */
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
INLINE void renew_bases(const Descent *descent, int turns) {
    const Side *rows = &descent->rows, *columns = &descent->columns;
    float *left = descent->scratch[1], *right = descent->scratch[2], *change = descent->scratch[3];
    while (turns--) iterate(rows, change), iterate(columns, change);
    product(left, rows->basis, rows->turned, rows->length, rows->length, rows->length);
    product(change, columns->basis, columns->turned, columns->length, columns->length, columns->length);
    transpose(right, change, columns->length, columns->length);
    sandwich(descent, descent->means, left, descent->means, right);
    square(left, rows->length * rows->length), square(right, columns->length * columns->length);
    sandwich(descent, descent->powers, left, descent->powers, right);
    transpose(rows->turned, rows->basis, rows->length, rows->length);
    transpose(columns->turned, columns->basis, columns->length, columns->length);
}

INLINE void descend(const Descent *descent, float *weights, const float *slope, float rate, int turns) {
    int rows = descent->rows.length, columns = descent->columns.length, count = descent->count;
    float *other = descent->scratch[1], *latest = descent->scratch[2];
    transpose(other, slope, rows, columns);
    product(latest, slope, other, rows, columns, rows);
    blend(descent->rows.moments, latest, rows * rows, MEMORY);
    product(latest, other, slope, columns, rows, columns);
    blend(descent->columns.moments, latest, columns * columns, MEMORY);
    if (turns) renew_bases(descent, turns);

    sandwich(descent, latest, descent->rows.basis, slope, descent->columns.turned);
    blend(descent->means, latest, count, MOMENTUM);
    square(latest, count);
    blend(descent->powers, latest, count, MEMORY);
    for (int i = 0; i < count; i++) latest[i] = descent->means[i] / __builtin_sqrtf(descent->powers[i] + LEAST_POWER);
    sandwich(descent, latest, descent->rows.turned, latest, descent->columns.basis);
    for (int i = 0; i < count; i++) weights[i] -= rate * latest[i];
}

static void descend_portable(const Descent *descent, float *weights, const float *slope, float rate, int turns) {
    descend(descent, weights, slope, rate, turns);
}
AVX2 static void descend_avx2(const Descent *descent, float *weights, const float *slope, float rate, int turns) {
    descend(descent, weights, slope, rate, turns);
}

static void borrow_side(Buffers *buffers, Side *side, PyObject *matrices) {
    int length = side->length;
    if (!vq_require(buffers, length > 0 && length <= LONGEST_SIDE && length % TILE_COLUMNS == 0,
                    "a side is out of range"))
        return;
    side->moments = vq_write(buffers, matrices, F32, 3 * length * length, "a side's matrices");
    if (side->moments) side->basis = side->moments + length * length, side->turned = side->basis + length * length;
}

static PyObject *step(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *weight_array, *slope_array, *averages, *rows, *columns;
    Descent descent = {0};
    float rate;
    unsigned char turns;
    if (!PyArg_ParseTuple(args, "OO(ii)(OOO)fb", &weight_array, &slope_array, &descent.rows.length,
                          &descent.columns.length, &averages, &rows, &columns, &rate, &turns))
        return NULL;
    Buffers buffers = {0};
    borrow_side(&buffers, &descent.rows, rows), borrow_side(&buffers, &descent.columns, columns);
    if (buffers.failed) return vq_release(&buffers);
    descent.count = descent.rows.length * descent.columns.length;
    float *weights = vq_write(&buffers, weight_array, F32, descent.count, "weights");
    const float *slope = vq_read(&buffers, slope_array, F32, descent.count, "slope");
    descent.means = vq_write(&buffers, averages, F32, 2 * descent.count, "averages");
    size_t longer = (size_t)max32(descent.rows.length, descent.columns.length);
    float *memory = vq_allocate_lines(&buffers, 4 * longer * longer * sizeof *memory);
    if (memory) {
        descent.powers = descent.means + descent.count;
        for (size_t i = 0; i < 4; i++) descent.scratch[i] = memory + i * longer * longer;
        Py_BEGIN_ALLOW_THREADS
        (vq_avx2 ? descend_avx2 : descend_portable)(&descent, weights, slope, rate, turns);
        free(memory);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef descent_methods[] = {{"step", step, METH_VARARGS, NULL}, {0}};
