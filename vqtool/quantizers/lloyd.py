"""Codebook design: the generalised Lloyd algorithm of Linde, Buzo and Gray, and its entropy-constrained
form by Chou, Lookabaugh and Gray. Sums are integers and nothing is random, so a design is repeatable.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import TrainingError
from vqtool.native import nearest as kernel
from vqtool.quantizers.nearest import Matches, Vectors, ideal_bits, rate_penalties, search
from vqtool.quantizers.progress import Progress, stage, unwatched

Start = Literal["split", "spaced"]

ITERATIONS = 80
TOLERANCE = 1e-3
"""Iteration stops when it lowers the cost by less than this share."""
SMALL_SIZE = 256
GROWTH_ITERATIONS = 5
GROWTH_VECTORS_PER_CELL = 256
"""While a codebook grows, a few iterations on a thinned training set place it well enough."""
TINY_SIZES = range(3, 33)
"""One misplaced codeword among so few costs a tenth of a dB, so others are tried in its stead."""
EXCHANGES, EXCHANGE_VECTORS = 16, 1 << 15


@dataclass(frozen=True)
class Design:
    """A codebook, and how it does on its training vectors."""

    codewords: Vectors
    counts: NDArray[np.int64]
    distortion: float
    """The mean squared error per vector."""

    @property
    def entropy(self) -> float:
        """Bits per vector."""
        return float((self.counts * ideal_bits(self.counts)).sum() / self.counts.sum())


def design(
    vectors: Vectors,
    size: int,
    *,
    start: Start = "split",
    iterations: int = ITERATIONS,
    threads: int = 1,
    progress: Progress = unwatched,
) -> Design:
    """Exactly `size` codewords. If the vectors hold fewer distinct values, the spare ones have count 0."""
    if not len(vectors):
        raise TrainingError("there is nothing to train on: give at least one picture")
    # A small codebook crosses long plateaus on its way down, and its iterations are cheap.
    tolerance = TOLERANCE * min(size / SMALL_SIZE, 1)
    if start == "split":
        codewords = by_splitting(vectors, size, threads=threads, progress=stage(progress, 0, 0.2))
        if size in TINY_SIZES:
            codewords = _exchange(thinned(vectors, EXCHANGE_VECTORS), codewords, tolerance)
    else:
        codewords = spaced_samples(vectors, size)
    return refine(
        vectors,
        codewords,
        iterations=iterations,
        tolerance=tolerance,
        threads=threads,
        progress=stage(progress, 0.2, 1),
    )


def spaced_samples(vectors: Vectors, count: int) -> Vectors:
    """Every p-th vector, p being whatever gives `count` of them."""
    return vectors[np.arange(count) * len(vectors) // count]


def thinned(vectors: Vectors, most: int) -> Vectors:
    """At most `most` of the vectors. Steps of the golden ratio fall in with no picture's width."""
    if len(vectors) <= most:
        return vectors
    edges = np.arange(most + 1) * len(vectors) // most
    return vectors.take(edges[:-1] + (np.arange(most) * 40503 % 65536 * np.diff(edges) >> 16), axis=0)


def by_splitting(vectors: Vectors, size: int, *, threads: int = 1, progress: Progress = unwatched) -> Vectors:
    """A start grown from the centroid. Each round splits the worse half of the cells, not all of them."""
    codewords = centroids(vectors, np.zeros(len(vectors), np.int32), vectors[:1])
    while len(codewords) < size:
        grown = min(size, len(codewords) + (len(codewords) + 1) // 2)
        sample = thinned(vectors, GROWTH_VECTORS_PER_CELL * max(grown, 16))
        matches = search(sample, codewords, threads=threads)
        codewords = np.concatenate(
            [codewords, _offshoots(sample, codewords, matches, grown - len(codewords))]
        )
        if grown < size:
            codewords = refine(sample, codewords, iterations=GROWTH_ITERATIONS, threads=threads).codewords
        progress(grown / size)
    return codewords


def _exchange(vectors: Vectors, codewords: Vectors, tolerance: float) -> Vectors:
    """Leave a local optimum: trade a codeword that would be little missed for a split, where that pays."""
    best = refine(vectors, codewords, tolerance=tolerance)
    for trial in range(EXCHANGES):
        codewords = best.codewords.copy()
        gaps = ((codewords[:, None].astype(np.int64) - codewords) ** 2).sum(axis=2)
        losses = best.counts * np.sort(gaps, axis=1)[:, 1]
        spare = np.argsort(losses, kind="stable")[trial // 8]
        codewords[spare] = _offshoots(vectors, codewords, search(vectors, codewords), trial % 8 + 1)[-1]
        best = min(best, refine(vectors, codewords, tolerance=tolerance), key=lambda made: made.distortion)
    return best.codewords


def refine(
    vectors: Vectors,
    codewords: Vectors,
    *,
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
    threads: int = 1,
    progress: Progress = unwatched,
) -> Design:
    """Lloyd's iteration from `codewords`. An empty cell is reseeded by splitting one of the worst."""
    matches = search(vectors, codewords, threads=threads)
    for iteration in range(iterations):
        before = _total(matches)
        moved = centroids(vectors, matches.indices, codewords)
        empty = np.flatnonzero(np.bincount(matches.indices, minlength=len(codewords)) == 0)
        if len(empty):
            moved[empty] = _offshoots(vectors, moved, matches, len(empty))
        codewords, matches = moved, search(vectors, moved, threads=threads)
        progress((iteration + 1) / iterations)
        if before - _total(matches) <= tolerance * before:
            break
    progress(1)
    counts = np.bincount(matches.indices, minlength=len(codewords))
    return Design(codewords, counts, _total(matches) / len(vectors))


def entropy_constrained(
    vectors: Vectors,
    start: Design,
    rate_weight: float,
    *,
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
    threads: int = 1,
    progress: Progress = unwatched,
) -> Design:
    """Minimise distortion + `rate_weight` × entropy, both per vector. Cells that empty are dropped."""
    current, cost = start, np.inf
    for iteration in range(iterations):
        codewords, counts = current.codewords[current.counts > 0], current.counts[current.counts > 0]
        penalties = rate_penalties(ideal_bits(counts), rate_weight)
        matches = search(vectors, codewords, penalties, threads=threads)
        counts = np.bincount(matches.indices, minlength=len(codewords))
        sums = cell_sums(vectors, matches.indices, len(codewords))
        moved = _means(sums, counts, codewords)
        error = _total(matches) - float((counts * penalties).sum()) - _saving(sums, counts, codewords, moved)
        current = Design(moved[counts > 0], counts[counts > 0], error / len(vectors))
        before, cost = cost, current.distortion + rate_weight * current.entropy
        progress((iteration + 1) / iterations)
        if before - cost <= tolerance * cost:
            break
    progress(1)
    return current


def cell_sums(vectors: Vectors, indices: NDArray[np.int32], size: int) -> NDArray[np.int64]:
    """Size × dimension: the sum of the vectors that have each index."""
    sums = np.zeros((size, vectors.shape[1]), np.int64)
    kernel.tally(np.ascontiguousarray(vectors), np.ascontiguousarray(indices), vectors.shape[1], sums)
    return sums


def centroids(vectors: Vectors, indices: NDArray[np.int32], codewords: Vectors) -> Vectors:
    """The rounded mean of each cell. An empty cell keeps its codeword."""
    counts = np.bincount(indices, minlength=len(codewords))
    return _means(cell_sums(vectors, indices, len(codewords)), counts, codewords)


def _means(sums: NDArray[np.int64], counts: NDArray[np.int64], codewords: Vectors) -> Vectors:
    members = counts[:, None]
    return np.where(members, (sums + members // 2) // np.maximum(members, 1), codewords).astype(np.int16)


def _saving(sums: NDArray[np.int64], counts: NDArray[np.int64], old: Vectors, new: Vectors) -> float:
    """How much the cells' squared error falls when their codewords move from `old` to `new`."""
    wide = new.astype(np.int64)
    return float(((wide - old) * (2 * sums - counts[:, None] * (wide + old))).sum())


def _total(matches: Matches) -> float:
    return float(matches.costs.sum())


def _offshoots(vectors: Vectors, codewords: Vectors, matches: Matches, count: int) -> Vectors:
    """New codewords that split the `count` cells with the most error.

    Each lies a short step from its parent towards the cell's farthest vector. Unlike the fixed
    perturbation of the original, that finds a direction in which the cell does spread.
    """
    errors = np.bincount(matches.indices, matches.costs, len(codewords))
    worst_costs = np.zeros(len(codewords), np.int64)
    np.maximum.at(worst_costs, matches.indices, matches.costs)
    outliers = np.flatnonzero(matches.costs == worst_costs[matches.indices])
    cells, firsts = np.unique(matches.indices[outliers], return_index=True)
    chosen = np.resize(np.argsort(-errors[cells], kind="stable"), count)
    parents = codewords[cells[chosen]]
    reach = vectors[outliers[firsts[chosen]]].astype(np.int32) - parents
    offshoots: Vectors = (parents + np.sign(reach) * ((np.abs(reach) + 15) // 16)).astype(np.int16)
    return offshoots
