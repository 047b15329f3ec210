import numpy as np
import pytest

from vqtool.errors import FormatError
from vqtool.native import tree as kernel
from vqtool.quantizers.tree import DEEPEST, LEAF, Stage, Tree, Views, descend, grow

RANDOM = Views.of(np.random.default_rng(0).integers(-2048, 2048, (600, 16), np.int16), 3)


def shape(*stages, roots=1):
    return Tree.from_stages(np.array(stages, np.uint8), roots)


def test_views_are_block_means():
    views = Views.of(np.arange(16, dtype=np.int16)[None] * 2, 3)
    assert [views.at(scale).tolist() for scale in (1, 2)] == [[[5, 9, 21, 25]], [[15]]]


def test_children_and_paths_follow_from_which_nodes_split():
    tree = shape(0, LEAF, 1, 1, LEAF, LEAF, LEAF)
    assert tree.children.tolist() == [1, 0, 3, 5, 0, 0, 0]
    assert tree.paths.tolist() == [0, 0, 1, 0b01, 0b11, 0b001, 0b101]


@pytest.mark.parametrize("stages", [(), (0,), (0, LEAF), (LEAF, 0, LEAF), (0, 0, LEAF), (LEAF, LEAF)])
def test_nodes_that_make_no_tree_are_refused(stages):
    with pytest.raises(FormatError, match="do not make a tree"):
        shape(*stages)


def test_depth_is_limited():
    assert shape(0, *(LEAF, 0) * (DEEPEST - 1), LEAF, LEAF).paths[-1] == 2**DEEPEST - 1
    with pytest.raises(FormatError, match="deeper than 64"):
        shape(0, *(LEAF, 0) * DEEPEST, LEAF, LEAF)


def test_the_resolution_decides_what_is_split_first():
    """Blocks differ a little in their means, and much in a pattern that no mean shows."""
    rng = np.random.default_rng(0)
    blocks = rng.choice([-50, 50], (400, 1)) + rng.choice([-900, 900], (400, 1)) * np.array([1, -1, -1, 1])
    views = Views.of(blocks.astype(np.int16), 2)
    for scale, gap in ((1, 100), (0, 0)):
        left, right = grow(views, [400], [Stage(scale, 400)], 4).centroids[1:]
        assert abs(left.mean() - right.mean()) == pytest.approx(gap, abs=15)


def test_growth_takes_the_most_saving_per_bit_and_stops_at_the_rate():
    values = np.repeat([0, 40, 1000, 1060], [100, 100, 10, 10]).astype(np.int16)
    grown = grow(Views.of(values[:, None], 1), [220], [Stage(0, 221)], 4)
    leaves = grown.centroids[grown.tree.stages == LEAF]
    assert sorted(leaves.ravel()) == [20, 1000, 1060]
    assert grown.distortion == pytest.approx(400 * 200 / 220)


def test_leaves_are_never_too_small_and_roots_keep_their_own_blocks():
    grown = grow(RANDOM, [400, 200], [Stage(2, 900), Stage(0, 1e6)], 7)
    assert grown.counts.min() >= 7
    assert grown.counts[:2].tolist() == [400, 200]
    assert grown.centroids[1] == pytest.approx(RANDOM.at(0)[400:].mean(axis=0))


def test_identical_blocks_leave_a_lone_root():
    grown = grow(Views.of(np.full((50, 4), 7, np.int16), 2), [50], [Stage(1, 99), Stage(0, 999)], 1)
    assert grown.centroids.tolist() == [[7] * 4]


def test_both_cpus_grow_and_descend_to_the_nearer_child(on_both_cpus):
    grown, twin = on_both_cpus(
        lambda: grow(RANDOM, [600], [Stage(2, 900), Stage(1, 1800), Stage(0, 4000)], 2)
    )
    assert np.array_equal(grown.centroids, twin.centroids)
    tree, centroids = grown.tree, Views.of(grown.centroids.astype(np.int16), 3)
    scales = np.array([2, 1, 0], np.uint8)

    def leaf(block):
        node = 0
        while child := tree.children[node]:
            scale = int(scales[tree.stages[node]])
            gaps = centroids.at(scale)[child : child + 2].astype(int) - RANDOM.at(scale)[block]
            node = child + (gaps**2).sum(axis=1).argmin()
        return node

    for leaves in on_both_cpus(lambda: descend(tree, centroids, scales, RANDOM, np.zeros(600, np.int32))):
        assert leaves.tolist() == [leaf(block) for block in range(600)]


@pytest.mark.parametrize("children", [[1, 1, 0], [2, 0, 0], [-1, 0, 0]])
def test_the_kernel_refuses_a_cycle_or_a_missing_child(children):
    rows, bounds = np.zeros((3, 1), np.int16), np.array([0, 1], np.int32)
    with pytest.raises(ValueError, match="node is out of range"):
        kernel.descend(
            rows, rows, np.array(children, np.int32), np.zeros(3, np.uint8), bounds, np.zeros(3, np.int32)
        )
