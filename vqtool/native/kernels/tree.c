/* What tree.h declares. */
#include "tree.h"

enum { LLOYD_ROUNDS = 16 };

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

double tree_split(Cell cell, int64_t fewest, uint8_t *sides, int64_t *left_count) {
    return vq_avx2 ? design_avx2(cell, fewest, sides, left_count) : design(cell, fewest, sides, left_count);
}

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

void tree_descend(Tree tree, const int16_t *vectors, int64_t count, int32_t *nodes) {
    if (vq_avx2) find_leaves_avx2(tree, vectors, count, nodes);
    else find_leaves(tree, vectors, count, nodes);
}
