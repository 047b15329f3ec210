"""Codebooks of any size for vectors that differ in how much they matter and in how often they are coded.

A tree is grown once, by splitting every cell in two. Pruned at a price of bits, it gives a codebook that
Lloyd's iteration then refines. So nearby prices give like codebooks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.quantizers.nearest import Vectors, ideal_bits, nearest, rate_penalties, rounded_log2

Reals = NDArray[Any]
Cells = NDArray[np.intp]

SPLIT_ITERATIONS = 3
ITERATIONS = 3
WEIGHT_CLASSES = (1, 3, 12, 100)
"""The least weight for each use in each class. The last class takes its nearest codeword."""
DEEPEST = 40


class Weighted(NamedTuple):
    """Distinct vectors."""

    vectors: Vectors
    weights: Reals
    """Of each one's squared error. Whole numbers above 0, whose sums are the same on every machine."""
    uses: Reals
    """How often each one's index is coded."""


class _Generation(NamedTuple):
    """The cells at one depth. The n-th of them that splits has the cells 2n and 2n + 1 of the next."""

    centroids: Vectors
    splits: NDArray[np.bool_]
    saved_error: Reals
    index_bits: Reals
    """What telling each split's halves apart costs."""


class Hierarchy:
    """The tree, with at most `most` leaves. A cell whose squared error is at most `least_error` is one."""

    def __init__(self, data: Weighted, most: int, least_error: float) -> None:
        self.generations: list[_Generation] = []
        cells, count, leaves = np.zeros(len(data.vectors), np.intp), 1, 1
        while count:
            room = most - leaves if len(self.generations) < DEEPEST else 0
            generation, halves = _split(data, cells, count, room, least_error)
            self.generations.append(generation)
            kept = generation.splits[cells]
            cells = (2 * (np.cumsum(generation.splits) - 1)[cells] + halves)[kept]
            data = Weighted(*(column[kept] for column in data))
            count = 2 * int(np.count_nonzero(generation.splits))
            leaves += count // 2

    def pruned(self, rate_weight: float, codeword_bits: float) -> Vectors:
        """The codebook with the least error + `rate_weight` × bits. Each codeword costs `codeword_bits`."""
        gains = np.zeros(0)
        worthwhile: list[NDArray[np.bool_]] = []
        for generation in reversed(self.generations):
            below = np.zeros(len(generation.splits))
            below[generation.splits] = gains[::2] + gains[1::2]
            gains = below + generation.saved_error - rate_weight * (generation.index_bits + codeword_bits)
            worthwhile.append(generation.splits & (gains > 0))
            gains = np.where(worthwhile[-1], gains, 0)
        leaves, reached = [], np.ones(1, bool)
        for generation, splits in zip(self.generations, reversed(worthwhile), strict=True):
            leaves.append(generation.centroids[reached & ~splits])
            reached = (reached & splits)[generation.splits].repeat(2)
        return np.concatenate(leaves)


def centroids(
    vectors: Vectors, weights: Reals, cells: Cells | NDArray[np.int32], codewords: Vectors
) -> Vectors:
    """The rounded, weighted mean of each cell. An empty cell keeps its codeword."""
    totals = np.bincount(cells, weights, len(codewords))[:, None]
    sums = np.stack([np.bincount(cells, weights * column, len(codewords)) for column in vectors.T], axis=1)
    return np.where(totals, np.rint(sums / np.maximum(totals, 1)), codewords).astype(np.int16)


def entropy_constrained(data: Weighted, codewords: Vectors, rate_weight: float) -> tuple[Vectors, Reals]:
    """Lloyd's iteration on error + `rate_weight` × bits. Returns the codewords, and each one's bits."""
    bits = None
    for _ in range(ITERATIONS):
        cells = (
            nearest(data.vectors, codewords)
            if bits is None
            else cheapest(data, codewords, rate_weight * bits)
        )
        codewords = centroids(data.vectors, data.weights, cells, codewords)
        bits = ideal_bits(np.bincount(cells, data.uses, len(codewords)).astype(np.int64))
    assert bits is not None
    return codewords, bits


def cheapest(data: Weighted, codewords: Vectors, prices: Reals) -> NDArray[np.int32]:
    """For each vector, the codeword with the least weighted error plus its price for each use.

    A search has one set of prices, so vectors go in classes by their weight for each use.
    """
    classes = np.searchsorted(WEIGHT_CLASSES[1:], data.weights / data.uses, "right")
    cells = np.empty(len(classes), np.int32)
    for number, weight in enumerate(WEIGHT_CLASSES):
        if len(members := np.flatnonzero(classes == number)):
            penalties = rate_penalties(prices, 1 / weight if weight < WEIGHT_CLASSES[-1] else 0)
            cells[members] = nearest(data.vectors[members], codewords, penalties)
    return cells


def merged(data: Weighted, most: int) -> Weighted:
    """At most `most` vectors: the centroids of those that share a cell of the finest grid that allows it."""
    for shift in range(1, 17):
        if len(data.vectors) <= most:
            break
        keys = np.ravel_multi_index(
            tuple(data.vectors.T >> shift), (1 << 16,) * data.vectors.shape[1], "wrap"
        )
        _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
        vectors = centroids(data.vectors, data.weights, cells, data.vectors[firsts])
        data = Weighted(vectors, np.bincount(cells, data.weights), np.bincount(cells, data.uses))
    return data


def _split(
    data: Weighted, cells: Cells, count: int, room: int, least_error: float
) -> tuple[_Generation, NDArray[np.bool_]]:
    """Every cell's best split, and the half that each vector falls in."""
    vectors, weights, uses = data
    parents = centroids(vectors, weights, cells, np.zeros((count, vectors.shape[1]), np.int16))
    errors = weights * _distances(vectors, parents, cells)
    # One half starts from the vector that the centroid serves worst, and the other from the centroid.
    children = parents.repeat(2, axis=0)
    worst = np.zeros(count)
    np.maximum.at(worst, cells, errors)
    outliers = np.flatnonzero(errors == worst[cells])
    owners, firsts = np.unique(cells[outliers], return_index=True)
    children[2 * owners + 1] = vectors[outliers[firsts]]
    for _ in range(SPLIT_ITERATIONS):
        halves = _distances(vectors, children, 2 * cells + 1) < _distances(vectors, children, 2 * cells)
        children = centroids(vectors, weights, 2 * cells + halves, children)
    error = np.bincount(cells, errors, count)
    saved = error - np.bincount(cells, weights * _distances(vectors, children, 2 * cells + halves), count)
    shares = np.bincount(2 * cells + halves, uses, 2 * count).reshape(count, 2)
    splits = (error > least_error) & (shares.min(axis=1) > 0)
    splits[np.argsort(np.where(splits, -error, 0), kind="stable")[room:]] = False
    bits = rounded_log2(np.maximum(shares.sum(axis=1, keepdims=True), 1) / np.maximum(shares, 1))
    return _Generation(parents, splits, saved, (shares * bits).sum(axis=1)), halves


def _distances(vectors: Vectors, codewords: Vectors, cells: Cells) -> Reals:
    differences = np.subtract(vectors, codewords.take(cells, axis=0), dtype=np.float64)
    distances: Reals = np.einsum("ij,ij->i", differences, differences)
    return distances
