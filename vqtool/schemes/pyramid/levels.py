"""One level of the pyramid: predict it, choose its codewords, and add them. Training does the same."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.quantizers.nearest import Vectors, search
from vqtool.schemes.books import Book
from vqtool.schemes.planes import GREY_LEVEL, HALF_CHROMA_WEIGHTS, Kind, Plane, clamped
from vqtool.transforms.blocks import Shape, bands, from_blocks, grid, to_blocks
from vqtool.transforms.resampling import bilinear, block_means, hold

ESCAPE = -1
STRIP_SAMPLES = 1 << 20

IndexMap = NDArray[np.int32]
"""Rows × columns of blocks: an index, or `ESCAPE`. The four blocks of a group escape together."""

LevelBooks = tuple[Book | None, ...]
"""From coarse to fine; None for a level that is left uncoded."""


@dataclass(frozen=True)
class Layout:
    side: int
    bilinear: bool

    def predict(self, coarser: Plane | None, shape: Shape) -> Plane:
        """What a level is taken to be before its own codewords: mid-grey, for the coarsest."""
        if coarser is None:
            return np.zeros(shape, np.int16)
        return bilinear(coarser, shape) if self.bilinear else hold(coarser, shape)


def gaussian_pyramid(plane: Plane, depth: int) -> list[Plane]:
    """From coarse to fine. The low-pass filter is the 2×2 mean."""
    levels = [plane]
    while len(levels) < depth:
        levels.insert(0, block_means(levels[0], 2))
    return levels


def working_threshold(threshold: float | None, kind: Kind, level: int) -> float | None:
    """A threshold in squared 8-bit steps, as `quantise` takes it. The coarsest level has no escapes."""
    if threshold is None or level == 0:
        return None
    return threshold * GREY_LEVEL**2 / HALF_CHROMA_WEIGHTS[kind]


def energies(vectors: Vectors) -> NDArray[np.int64]:
    sums: NDArray[np.int64] = np.einsum("ij,ij->i", vectors, vectors, dtype=np.int64)
    return sums


def _group_means(values: NDArray[np.int64], blocks: Shape) -> NDArray[np.int64]:
    """For each block, the mean of `values` over its group."""
    return hold(block_means(values.reshape(blocks), 2), blocks).ravel()


def quantise(target: Plane, prediction: Plane, book: Book, threshold: float | None, threads: int) -> IndexMap:
    """A group escapes if its mean squared residual is below `threshold`; none does if that is None."""
    strips = bands(target.shape, STRIP_SAMPLES, multiple=2 * book.side)
    return np.concatenate(
        [_quantise(target[rows] - prediction[rows], book, threshold, threads) for rows in strips]
    )


def _quantise(residual: Plane, book: Book, threshold: float | None, threads: int) -> IndexMap:
    blocks, vectors = grid(residual.shape, book.side), to_blocks(residual, book.side)
    if threshold is None:
        return search(vectors, book.codewords, threads=threads).indices.reshape(blocks)
    indices = np.full(len(vectors), ESCAPE, np.int32)
    before = energies(vectors)
    coded = np.flatnonzero(_group_means(before, blocks) >= threshold * book.side**2)
    matches = search(vectors.take(coded, axis=0), book.codewords, threads=threads)
    indices[coded] = matches.indices
    # Not in the paper: a group that its codewords would not improve escapes too.
    gains = np.zeros_like(before)
    gains[coded] = before[coded] - matches.costs
    indices[_group_means(gains, blocks) <= 0] = ESCAPE
    return indices.reshape(blocks)


def reconstruct(prediction: Plane, indices: IndexMap, book: Book) -> Plane:
    if indices.max() == ESCAPE:
        return prediction
    with_escape = np.concatenate([book.codewords, np.zeros_like(book.codewords[:1])])
    plane = np.empty_like(prediction)
    for rows in bands(plane.shape, multiple=book.side):
        blocks = with_escape.take(indices[rows.start // book.side : -(-rows.stop // book.side)], axis=0)
        plane[rows] = clamped(prediction[rows] + from_blocks(blocks, plane[rows].shape, book.side))
    return plane
