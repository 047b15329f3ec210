"""Tree-structured VQ, grown greedily (Riskin and Gray) under a distortion that changes resolution.

Nodes are numbered breadth first, roots first, so which of them split is all there is to the shape: the
children of the n-th node that does are `roots + 2n` and the one after. No such tree has a cycle.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from vqtool.caching import cached_property
from vqtool.errors import FormatError
from vqtool.native import tree as kernel
from vqtool.quantizers.lloyd import cell_sums
from vqtool.quantizers.nearest import Vectors
from vqtool.quantizers.progress import Progress, unwatched
from vqtool.transforms.resampling import block_means

Nodes = NDArray[np.int32]

LEAF = 255
"""The stage of a node that never splits."""
DEEPEST = 64


@dataclass(frozen=True)
class Views:
    """Square blocks at several resolutions. Scale s shows a block as the means of squares of side 2^s."""

    rows: Vectors
    """Each block's views side by side, from scale 0 up."""
    bounds: NDArray[np.int32]
    """The column at which each scale begins, and then the width."""

    @classmethod
    def of(cls, blocks: Vectors, scales: int) -> "Views":
        side = isqrt(blocks.shape[1])
        stacked = blocks.reshape(-1, side)
        views = [block_means(stacked, 1 << scale).reshape(len(blocks), -1) for scale in range(scales)]
        return cls(np.hstack(views), np.cumsum([0] + [view.shape[1] for view in views], dtype=np.int32))

    def at(self, scale: int) -> Vectors:
        return self.rows[:, self.bounds[scale] : self.bounds[scale + 1]]


@dataclass(frozen=True)
class Tree:
    """The shape of one or more binary trees."""

    roots: int
    stages: NDArray[np.uint8]
    """For each node, the stage of growth in which it was split, or `LEAF`."""
    children: Nodes
    """Each node's left child, or 0. The right one follows it."""
    generations: tuple[slice, ...]
    """The nodes at each depth."""

    @classmethod
    def from_stages(cls, stages: NDArray[np.uint8], roots: int) -> "Tree":
        """Raises `FormatError` unless the untrusted `stages` describe exactly these many trees."""
        splits = stages != LEAF
        generations = [slice(0, roots)]
        while child_count := 2 * int(np.count_nonzero(splits[generations[-1]])):
            if len(generations) > DEEPEST:
                raise FormatError(f"the codebook is damaged: its tree is deeper than {DEEPEST}")
            generations.append(slice(generations[-1].stop, generations[-1].stop + child_count))
        if generations[-1].stop != len(stages):
            raise FormatError("the codebook is damaged: its nodes do not make a tree")
        children = np.where(splits, roots + 2 * (np.cumsum(splits) - 1), 0).astype(np.int32)
        return cls(roots, stages, children, tuple(generations))

    def families(self) -> list[tuple[slice, NDArray[np.intp]]]:
        """Each generation after the roots, with the parent of each of its nodes."""
        parents = np.flatnonzero(self.children).repeat(2)
        return [
            (own, parents[own.start - self.roots : own.stop - self.roots]) for own in self.generations[1:]
        ]

    @cached_property
    def paths(self) -> NDArray[np.uint64]:
        """For each node, the turns that lead to it: bit d is 1 for a turn to the right at depth d."""
        paths = np.zeros(len(self.stages), np.uint64)
        for depth, (own, parents) in enumerate(self.families()):
            paths[own] = paths[parents]
            paths[own][1::2] |= np.uint64(1 << depth)
        return paths


def descend(tree: Tree, centroids: Views, scales: NDArray[np.uint8], blocks: Views, roots: Nodes) -> Nodes:
    """Each block's leaf. A split of stage n leads to the nearer child at `scales[n]`, or else to the left."""
    leaves = roots.copy()
    judged_at = scales.take(tree.stages, mode="clip")
    kernel.descend(blocks.rows, centroids.rows, tree.children, judged_at, centroids.bounds, leaves)
    return leaves


@dataclass(frozen=True)
class Stage:
    """Growth that lowers the distortion at one scale, until the training set's code is this long."""

    scale: int
    total_bits: float


@dataclass(frozen=True)
class Grown:
    tree: Tree
    centroids: NDArray[np.float64]
    """Nodes × dimension, at scale 0."""
    counts: NDArray[np.int64]
    """The training vectors that reach each node."""
    distortion: float
    """At the leaves, per sample."""


@dataclass
class _Node:
    members: Nodes
    """A view of its parent's members. Designing a split puts the left child's first."""
    depth: int
    stage: int = LEAF
    children: tuple["_Node", ...] = ()


def grow(
    blocks: Views,
    root_sizes: Sequence[int],
    stages: Sequence[Stage],
    fewest: int,
    progress: Progress = unwatched,
) -> Grown:
    """One tree for each run of `root_sizes` blocks, with at least `fewest` of them in every leaf.

    The next leaf to split, in any of the trees, is the one that saves the most distortion per bit.
    """
    all_blocks = np.arange(len(blocks.rows), dtype=np.int32)
    nodes = [_Node(members, 0) for members in np.split(all_blocks, np.cumsum(root_sizes)[:-1])]
    candidates: list[tuple[float, int, int]] = []

    def propose_split(number: int, scale: int) -> None:
        node, (start, stop) = nodes[number], blocks.bounds[scale : scale + 2]
        if len(node.members) >= 2 * fewest and node.depth < DEEPEST and not node.children:
            left, saving = kernel.split(blocks.rows, blocks.rows.shape[1], start, stop, node.members, fewest)
            if saving:
                heapq.heappush(candidates, (-saving / len(node.members), number, left))

    bits = 0
    for stage_number, stage in enumerate(stages):
        if stage_number == 0 or stage.scale != stages[stage_number - 1].scale:
            candidates.clear()
            for number in range(len(nodes)):
                propose_split(number, stage.scale)
        while candidates and bits < stage.total_bits:
            _, number, left = heapq.heappop(candidates)
            node = nodes[number]
            node.stage = stage_number
            node.children = tuple(
                _Node(part, node.depth + 1) for part in (node.members[:left], node.members[left:])
            )
            nodes += node.children
            propose_split(len(nodes) - 2, stage.scale)
            propose_split(len(nodes) - 1, stage.scale)
            bits += len(node.members)
            progress(min(1, bits / stages[-1].total_bits))
    progress(1)
    return _measured(nodes[: len(root_sizes)], np.ascontiguousarray(blocks.at(0)))


def _measured(roots: list[_Node], vectors: Vectors) -> Grown:
    """Numbers the nodes, and finds their centroids from the leaves upwards."""
    nodes, leaves = list(roots), np.empty(len(vectors), np.int32)
    for number, node in enumerate(nodes):
        nodes += node.children
        if not node.children:
            leaves[node.members] = number
    tree = Tree.from_stages(np.array([node.stage for node in nodes], np.uint8), len(roots))
    counts = np.array([len(node.members) for node in nodes], np.int64)
    sums = cell_sums(vectors, leaves, len(nodes))
    energy = int(np.einsum("ij,ij->", vectors, vectors, dtype=np.int64))
    error = max(0.0, energy - float((np.square(sums, dtype=np.float64) / counts[:, None]).sum()))
    for own, parents in reversed(tree.families()):
        sums[parents[::2]] = sums[own][::2] + sums[own][1::2]
    return Grown(tree, sums / counts[:, None], counts, error / vectors.size)
