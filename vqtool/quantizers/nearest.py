"""The nearest codeword by squared error: exact, with ties going to the lowest index."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vqtool.native import nearest as kernel
from vqtool.threads import thread_map

Vectors = NDArray[np.int16]
"""Count × dimension, with any values. The search is fastest while distances stay below 2^16."""

PRODUCTS_PER_THREAD = 1 << 24
"""With fewer multiplications than this to do, a thread is not worth starting."""
PRODUCTS_PER_CALL = 1 << 33
"""A kernel cannot be interrupted, so it is given at most about a second's work."""


@dataclass(frozen=True)
class Matches:
    indices: NDArray[np.int32]
    costs: NDArray[np.int64]
    """Each vector's squared error, plus its codeword's penalty."""


def search(
    vectors: Vectors,
    codewords: Vectors,
    penalties: NDArray[np.int64] | None = None,
    *,
    threads: int = 1,
    fast: bool = True,
) -> Matches:
    """For each vector, the codeword with the least squared error plus penalty.

    The `fast` search passes over codewords that a bound rules out, and finds just what the full one does.
    """
    if vectors.shape[1:] != codewords.shape[1:]:
        raise ValueError("vectors and codewords differ in dimension")
    count, dimension = vectors.shape
    vectors, codewords = np.ascontiguousarray(vectors), np.ascontiguousarray(codewords)
    biases = np.zeros(len(codewords), np.int64) if penalties is None else np.ascontiguousarray(penalties)
    indices, costs = np.empty(count, np.int32), np.empty(count, np.int64)

    def search_part(part: slice) -> None:
        kernel.search(vectors[part], codewords, biases, dimension, fast, indices[part], costs[part])

    products = count * codewords.size
    pieces = max(1 + products // PRODUCTS_PER_CALL, min(threads, products // PRODUCTS_PER_THREAD))
    parts = [slice(count * piece // pieces, count * (piece + 1) // pieces) for piece in range(pieces)]
    thread_map(search_part, parts, threads)
    return Matches(indices, costs)


def nearest(
    vectors: Vectors, codewords: Vectors, penalties: NDArray[np.int64] | None = None, *, threads: int = 1
) -> NDArray[np.int32]:
    """The indices that `search` finds."""
    return search(vectors, codewords, penalties, threads=threads).indices


def rate_penalties(bits: ArrayLike, rate_weight: float) -> NDArray[np.int64]:
    """λ × bits for each codeword, λ being the squared error per vector that one bit is worth."""
    return np.rint(np.asarray(bits, np.float64) * rate_weight).astype(np.int64)


def ideal_bits(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """−log2 of each codeword's share. One never chosen counts as chosen half a time."""
    return rounded_log2(max(int(counts.sum()), 1) / np.maximum(counts, 0.5))


def rounded_log2(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Coarse enough that the last place of a platform's logarithm does not show."""
    logarithms: NDArray[np.float64] = np.round(256 * np.log2(values)) / 256
    return logarithms
