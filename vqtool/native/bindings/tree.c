/* Binds kernels/tree.h, as tree.pyi describes. */
#include "binding.h"

#include "kernels/tree.h"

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
    saving = tree_split(cell, fewest, sides, &left_count);
    Py_END_ALLOW_THREADS
    free(sides);
    return vq_release_with_values(&buffers, "Ld", (long long)left_count, saving);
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
        tree_descend(tree, vectors, count, nodes);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef tree_methods[] = {
    {"split", split, METH_VARARGS, NULL},
    {"descend", descend, METH_VARARGS, NULL},
    {0},
};
