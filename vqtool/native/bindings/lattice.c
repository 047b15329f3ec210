/* Fischer's pyramid: the integer points whose magnitudes sum to a radius. Finds the nearest one, and
 * turns points into their indices and back. An index is `limbs` words of 32 bits, the lowest first. */
#include "binding.h"

enum { MOST_DIMENSIONS = 64, MOST_LIMBS = 32, LARGEST_RADIUS = INT16_MAX, LARGEST_STEP = 1 << 20 };

/* Adds pulses (direction 1) or takes them away (-1), each time where the error grows least. The error is
 * convex in each component, so from the unconstrained optimum this ends at the constrained one. */
static void move_pulses(const int16_t *vector, const int32_t *steps, int dimension, int64_t pulses,
                        int direction, int16_t *point) {
    int64_t cost[MOST_DIMENSIONS];
    for (int i = 0; i < dimension; i++) {
        int64_t step = steps[i], excess = point[i] * step - abs(vector[i]);
        cost[i] = point[i] + direction < 0 ? INT64_MAX : step * (step + 2 * direction * excess);
    }
    for (; pulses > 0; pulses--) {
        int best = 0;
        for (int i = 1; i < dimension; i++) best = cost[i] < cost[best] ? i : best;
        point[best] += direction;
        cost[best] = point[best] ? cost[best] + 2 * (int64_t)steps[best] * steps[best] : INT64_MAX;
    }
}

static void nearest_point(const int16_t *vector, const int32_t *steps, int dimension, int radius,
                          int16_t *point) {
    int64_t missing = radius;
    for (int i = 0; i < dimension; i++) {
        point[i] = (int16_t)min32((abs(vector[i]) + steps[i] / 2) / steps[i], radius);
        missing -= point[i];
    }
    if (missing) move_pulses(vector, steps, dimension, llabs(missing), missing > 0 ? 1 : -1, point);
    for (int i = 0; i < dimension; i++) point[i] = vector[i] < 0 ? -point[i] : point[i];
}

INLINE void add(uint32_t *sum, const uint32_t *term, int limbs) {
    uint64_t carry = 0;
    for (int i = 0; i < limbs; i++, carry >>= 32) sum[i] = (uint32_t)(carry += (uint64_t)sum[i] + term[i]);
}

/* Subtracts `term` and returns true, unless it is the larger. */
INLINE bool take(uint32_t *rest, const uint32_t *term, int limbs) {
    int top = limbs - 1;
    while (top > 0 && rest[top] == term[top]) top--;
    if (rest[top] < term[top]) return false;
    uint64_t borrow = 0;
    for (int i = 0; i < limbs; i++) {
        uint64_t difference = (uint64_t)rest[i] - term[i] - borrow;
        rest[i] = (uint32_t)difference;
        borrow = difference >> 63;
    }
    return true;
}

/* N(v, k), the number of points, for every v up to `dimension` and every k below `radii`. */
typedef struct {
    uint32_t *words;
    int dimension, radii, limbs;
} Counts;

INLINE uint32_t *count(Counts counts, int v, int k) {
    return counts.words + ((size_t)v * counts.radii + k) * counts.limbs;
}

static Counts tabulate(Buffers *buffers, int dimension, int64_t largest, int limbs) {
    Counts counts = {NULL, dimension, 0, limbs};
    if (!vq_require(buffers, largest <= LARGEST_RADIUS, "a radius is out of range")) return counts;
    counts.radii = (int)largest + 1;
    counts.words = vq_allocate(buffers, (size_t)(dimension + 1) * counts.radii * limbs, sizeof(uint32_t));
    for (int v = 0; counts.words && v <= dimension; v++) {
        count(counts, v, 0)[0] = 1;
        for (int k = 1; v > 0 && k < counts.radii; k++) {
            add(count(counts, v, k), count(counts, v - 1, k), limbs);
            add(count(counts, v, k), count(counts, v - 1, k - 1), limbs);
            add(count(counts, v, k), count(counts, v, k - 1), limbs);
        }
    }
    return counts;
}

static int64_t radius_of(const int16_t *point, int dimension) {
    int64_t radius = 0;
    for (int i = 0; i < dimension; i++) radius += abs(point[i]);
    return radius;
}

/* Points are in order of their first component, 0, 1, -1, 2, -2 and so on, then of their second. A value's
 * place in that order is 2x - 1 or -2x, and the value at a place has the magnitude (place + 1) / 2. */
static void rank_point(const int16_t *point, Counts counts, uint32_t *index) {
    int left = (int)radius_of(point, counts.dimension);
    memset(index, 0, counts.limbs * sizeof *index);
    for (int i = 0; i < counts.dimension && left > 0; i++) {
        int own = point[i] > 0 ? 2 * point[i] - 1 : -2 * point[i];
        for (int place = 0; place < own; place++)
            add(index, count(counts, counts.dimension - 1 - i, left - (place + 1) / 2), counts.limbs);
        left -= abs(point[i]);
    }
}

/* False if the pyramid has no such index. */
static bool unrank_point(const uint32_t *index, int left, Counts counts, int16_t *point) {
    uint32_t rest[MOST_LIMBS];
    for (int i = 0; i < counts.limbs; i++) rest[i] = index[i];
    memset(point, 0, counts.dimension * sizeof *point);
    for (int i = 0; i < counts.dimension && left > 0; i++) {
        int place = 0;
        while (take(rest, count(counts, counts.dimension - 1 - i, left - (place + 1) / 2), counts.limbs))
            if (++place > 2 * left) return false;
        point[i] = place & 1 ? (place + 1) / 2 : -place / 2;
        left -= (place + 1) / 2;
    }
    return !take(rest, count(counts, 0, 0), counts.limbs);
}

static bool sound_sizes(Buffers *buffers, int64_t dimension, int limbs) {
    return vq_require(buffers, dimension >= 1 && dimension <= MOST_DIMENSIONS, "dimension is out of range") &&
           vq_require(buffers, limbs >= 1 && limbs <= MOST_LIMBS, "limbs is out of range");
}

static PyObject *search(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors_in, *steps_in, *points_out;
    int radius;
    if (!PyArg_ParseTuple(args, "OOiO", &vectors_in, &steps_in, &radius, &points_out)) return NULL;
    Buffers buffers = {0};
    const int32_t *steps = vq_read(&buffers, steps_in, I32, ANY_COUNT, "steps");
    int64_t dimension = vq_count(&buffers);
    const int16_t *vectors = vq_read(&buffers, vectors_in, I16, ANY_COUNT, "vectors");
    int64_t size = vq_count(&buffers);
    int16_t *points = vq_write(&buffers, points_out, I16, size, "points");
    if (!sound_sizes(&buffers, dimension, 1)) return vq_release(&buffers);
    for (int i = 0; i < dimension; i++)
        vq_require(&buffers, steps[i] >= 1 && steps[i] <= LARGEST_STEP, "a step is out of range");
    vq_require(&buffers, radius >= 0 && radius <= LARGEST_RADIUS, "the radius is out of range");
    if (vq_require(&buffers, size % dimension == 0, "vectors must hold whole rows")) {
        Py_BEGIN_ALLOW_THREADS
        for (int64_t at = 0; at < size; at += dimension)
            nearest_point(vectors + at, steps, (int)dimension, radius, points + at);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *rank(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *points_in, *indices_out;
    int dimension, limbs;
    if (!PyArg_ParseTuple(args, "OiiO", &points_in, &dimension, &limbs, &indices_out)) return NULL;
    Buffers buffers = {0};
    const int16_t *points = vq_read(&buffers, points_in, I16, ANY_COUNT, "points");
    if (!sound_sizes(&buffers, dimension, limbs)) return vq_release(&buffers);
    int64_t rows = vq_count(&buffers) / dimension, largest = 0;
    vq_require(&buffers, vq_count(&buffers) % dimension == 0, "points must hold whole rows");
    uint32_t *indices = vq_write(&buffers, indices_out, U32, rows * limbs, "indices");
    for (int64_t row = 0; row < rows; row++) {
        int64_t radius = radius_of(points + row * dimension, dimension);
        largest = radius > largest ? radius : largest;
    }
    Counts counts = tabulate(&buffers, dimension, largest, limbs);
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        for (int64_t row = 0; row < rows; row++)
            rank_point(points + row * dimension, counts, indices + row * limbs);
        Py_END_ALLOW_THREADS
    }
    free(counts.words);
    return vq_release(&buffers);
}

/* Returns whether every index was one of its pyramid's. */
static PyObject *unrank(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *indices_in, *radii_in, *points_out;
    int dimension, limbs;
    if (!PyArg_ParseTuple(args, "OOiiO", &indices_in, &radii_in, &dimension, &limbs, &points_out)) return NULL;
    Buffers buffers = {0};
    const uint16_t *radii = vq_read(&buffers, radii_in, U16, ANY_COUNT, "radii");
    if (!sound_sizes(&buffers, dimension, limbs)) return vq_release(&buffers);
    int64_t rows = vq_count(&buffers);
    const uint32_t *indices = vq_read(&buffers, indices_in, U32, rows * limbs, "indices");
    int16_t *points = vq_write(&buffers, points_out, I16, rows * dimension, "points");
    int largest = 0;
    for (int64_t row = 0; row < rows; row++) largest = max32(largest, radii[row]);
    Counts counts = tabulate(&buffers, dimension, largest, limbs);
    bool sound = !buffers.failed;
    Py_BEGIN_ALLOW_THREADS
    for (int64_t row = 0; sound && row < rows; row++)
        sound = unrank_point(indices + row * limbs, min32(radii[row], largest), counts, points + row * dimension);
    Py_END_ALLOW_THREADS
    free(counts.words);
    return vq_release_with(&buffers, sound);
}

PyMethodDef lattice_methods[] = {
    {"search", search, METH_VARARGS, NULL},
    {"rank", rank, METH_VARARGS, NULL},
    {"unrank", unrank, METH_VARARGS, NULL},
    {0},
};
