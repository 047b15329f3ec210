/* Binary trees of codewords: designing one node's split, and taking vectors down to their leaves.
 * A row holds a vector at every resolution, side by side; a split looks at one span of its columns. */
#include "binding.h"

enum { WIDEST = 512, LLOYD_ROUNDS = 16 };

/* The vectors in one node, at one resolution. */
typedef struct {
    const int16_t *vectors; /* the first row's first column in the span */
    int32_t *members;
    int64_t count;
    int width, dimension;
} Cell;

/* A vector lies on the right if its product with `normal` passes `offset`. */
typedef struct {
    int32_t normal[WIDEST];
    int64_t offset;
} Hyperplane;

/* Both sides' sums and counts. */
typedef struct {
    int64_t sums[2][WIDEST], counts[2];
} Halves;

INLINE const int16_t *member(Cell cell, int64_t n) { return cell.vectors + (int64_t)cell.members[n] * cell.width; }

INLINE int64_t product(const int16_t *vector, const int32_t *normal, int dimension) {
    int64_t sum = 0;
    for (int i = 0; i < dimension; i++) sum += (int64_t)vector[i] * normal[i];
    return sum;
}

/* Through the mean, and facing the member that is farthest from it. */
INLINE void first_guess(Cell cell, const int64_t *sums, Hyperplane *plane) {
    int16_t mean[WIDEST];
    for (int i = 0; i < cell.dimension; i++) mean[i] = (int16_t)(sums[i] / cell.count);
    int64_t farthest = 0, record = -1;
    for (int64_t n = 0; n < cell.count; n++) {
        const int16_t *vector = member(cell, n);
        int32_t distance = 0;
        for (int i = 0; i < cell.dimension; i++) distance += abs(vector[i] - mean[i]);
        if (distance > record) record = distance, farthest = n;
    }
    for (int i = 0; i < cell.dimension; i++) plane->normal[i] = member(cell, farthest)[i] - mean[i];
    plane->offset = product(mean, plane->normal, cell.dimension);
}

/* Lays the plane halfway between the centroids. Returns the squared error that having two of them saves. */
INLINE double bisect(const Halves *halves, int dimension, Hyperplane *plane) {
    double left_count = (double)halves->counts[0], right_count = (double)halves->counts[1];
    double distance = 0, offset = 0;
    for (int i = 0; i < dimension; i++) {
        double left = (double)halves->sums[0][i] / left_count, right = (double)halves->sums[1][i] / right_count;
        plane->normal[i] = (int32_t)(256 * (right - left));
        offset += plane->normal[i] * (left + right) / 2;
        distance += (right - left) * (right - left);
    }
    plane->offset = (int64_t)offset;
    return distance * left_count * right_count / (left_count + right_count);
}

/* Puts each member on its side of the plane. Returns how many moved. */
INLINE int64_t assign(Cell cell, const Hyperplane *plane, uint8_t *sides, Halves *halves) {
    int64_t moved = 0;
    for (int64_t n = 0; n < cell.count; n++) {
        const int16_t *vector = member(cell, n);
        int side = product(vector, plane->normal, cell.dimension) > plane->offset;
        if (side == sides[n]) continue;
        for (int i = 0; i < cell.dimension; i++) halves->sums[side][i] += vector[i];
        for (int i = 0; i < cell.dimension; i++) halves->sums[!side][i] -= vector[i];
        halves->counts[side]++, halves->counts[!side]--;
        sides[n] = (uint8_t)side;
        moved++;
    }
    return moved;
}

/* Moves the left side's members to the front. Returns their number. */
INLINE int64_t partition(Cell cell, const uint8_t *sides) {
    int64_t left = 0;
    for (int64_t n = 0; n < cell.count; n++) {
        if (sides[n]) continue;
        int32_t displaced = cell.members[left];
        cell.members[left++] = cell.members[n];
        cell.members[n] = displaced;
    }
    return left;
}

/* Lloyd's loop with two codewords, which stops short of leaving a side with fewer than `fewest` members.
 * `sides` is two zeroed bytes a member. Returns the saving, which is 0 if there is no such split. */
INLINE double design(Cell cell, int64_t fewest, uint8_t *sides, int64_t *left_count) {
    uint8_t *kept = sides + cell.count;
    Halves halves = {.counts = {cell.count, 0}};
    Hyperplane plane;
    double saving = 0;
    for (int64_t n = 0; n < cell.count; n++)
        for (int i = 0; i < cell.dimension; i++) halves.sums[0][i] += member(cell, n)[i];
    first_guess(cell, halves.sums[0], &plane);
    for (int round = 0; round < LLOYD_ROUNDS && assign(cell, &plane, sides, &halves); round++) {
        if (halves.counts[0] < fewest || halves.counts[1] < fewest) break;
        saving = bisect(&halves, cell.dimension, &plane);
        memcpy(kept, sides, (size_t)cell.count);
    }
    *left_count = partition(cell, kept);
    return saving;
}

AVX2 static double design_avx2(Cell cell, int64_t fewest, uint8_t *sides, int64_t *left_count) {
    return design(cell, fewest, sides, left_count);
}

static PyObject *split(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors_in, *members_out;
    int width, start, stop, fewest;
    if (!PyArg_ParseTuple(args, "OiiiOi", &vectors_in, &width, &start, &stop, &members_out, &fewest)) return NULL;
    Buffers buffers = {0};
    const int16_t *vectors = vq_read(&buffers, vectors_in, I16, ANY_COUNT, "vectors");
    int64_t rows = width > 0 ? vq_count(&buffers) / width : 0;
    int32_t *members = vq_write(&buffers, members_out, I32, ANY_COUNT, "members");
    int64_t count = vq_count(&buffers), left_count = 0;
    bool sound = count > 0 && fewest > 0 && 0 <= start && start < stop && stop <= width && width <= WIDEST;
    for (int64_t n = 0; n < count; n++) sound &= members[n] >= 0 && members[n] < rows;
    vq_require(&buffers, sound, "the span, the members or their least number are out of range");
    uint8_t *sides = vq_allocate(&buffers, (size_t)count, 2);
    if (!sides) return vq_release(&buffers);
    Cell cell = {vectors + start, members, count, width, stop - start};
    double saving;
    Py_BEGIN_ALLOW_THREADS
    saving = vq_avx2 ? design_avx2(cell, fewest, sides, &left_count) : design(cell, fewest, sides, &left_count);
    Py_END_ALLOW_THREADS
    free(sides);
    Py_DECREF(vq_release(&buffers));
    return Py_BuildValue("Ld", (long long)left_count, saving);
}

typedef struct {
    const int16_t *centroids;
    const int32_t *children, *bounds; /* a node's left child, or 0; the columns where resolutions begin */
    const uint8_t *resolutions;
    int width;
} Tree;

INLINE bool nearer_right(const int16_t *vector, const int16_t *left, const int16_t *right, int start, int stop) {
    int64_t excess = 0; /* of the squared distance to the left over that to the right */
    for (int i = start; i < stop; i++) excess += (int64_t)(right[i] - left[i]) * (2 * vector[i] - left[i] - right[i]);
    return excess > 0;
}

INLINE void find_leaves(Tree tree, const int16_t *vectors, int64_t count, int32_t *nodes) {
    for (int64_t n = 0; n < count; n++, vectors += tree.width) {
        int32_t node = nodes[n];
        while (tree.children[node]) {
            const int32_t *span = tree.bounds + tree.resolutions[node];
            const int16_t *left = tree.centroids + (int64_t)tree.children[node] * tree.width;
            node = tree.children[node] + nearer_right(vectors, left, left + tree.width, span[0], span[1]);
        }
        nodes[n] = node;
    }
}

AVX2 static void find_leaves_avx2(Tree tree, const int16_t *vectors, int64_t count, int32_t *nodes) {
    find_leaves(tree, vectors, count, nodes);
}

/* A child comes after its parent, so that every descent ends. */
static bool sound_nodes(Tree tree, int64_t size, int64_t resolutions) {
    for (int64_t node = 0; node < size; node++) {
        int32_t child = tree.children[node];
        if (child && (child <= node || child >= size - 1 || tree.resolutions[node] >= resolutions)) return false;
    }
    return true;
}

static PyObject *descend(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *vectors_in, *centroids_in, *children_in, *resolutions_in, *bounds_in, *nodes_out;
    if (!PyArg_ParseTuple(args, "OOOOOO", &vectors_in, &centroids_in, &children_in, &resolutions_in, &bounds_in,
                          &nodes_out))
        return NULL;
    Buffers buffers = {0};
    Tree tree = {.bounds = vq_read(&buffers, bounds_in, I32, ANY_COUNT, "bounds")};
    int64_t resolutions = vq_count(&buffers) - 1;
    bool sound = resolutions > 0 && tree.bounds[0] == 0 && tree.bounds[resolutions] <= WIDEST;
    for (int64_t i = 0; i < resolutions; i++) sound &= tree.bounds[i] < tree.bounds[i + 1];
    if (!vq_require(&buffers, sound, "bounds must rise from 0")) return vq_release(&buffers);
    tree.width = tree.bounds[resolutions];
    tree.children = vq_read(&buffers, children_in, I32, ANY_COUNT, "children");
    int64_t size = vq_count(&buffers);
    tree.resolutions = vq_read(&buffers, resolutions_in, U8, size, "resolutions");
    tree.centroids = vq_read(&buffers, centroids_in, I16, size * tree.width, "centroids");
    int32_t *nodes = vq_write(&buffers, nodes_out, I32, ANY_COUNT, "nodes");
    int64_t count = vq_count(&buffers);
    const int16_t *vectors = vq_read(&buffers, vectors_in, I16, count * tree.width, "vectors");
    if (buffers.failed) return vq_release(&buffers);
    for (int64_t n = 0; n < count; n++) sound &= nodes[n] >= 0 && nodes[n] < size;
    if (vq_require(&buffers, sound && sound_nodes(tree, size, resolutions), "a node is out of range")) {
        Py_BEGIN_ALLOW_THREADS
        if (vq_avx2) find_leaves_avx2(tree, vectors, count, nodes);
        else find_leaves(tree, vectors, count, nodes);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef tree_methods[] = {
    {"split", split, METH_VARARGS, NULL},
    {"descend", descend, METH_VARARGS, NULL},
    {0},
};
