"""Replaces each sample by its rank among the levels that its channel uses.

That closes the gaps in a sparse histogram, and under a bound it merges values that lie close together.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.exact.stream import Samples


@dataclass(frozen=True)
class Levels:
    """One channel's."""

    values: NDArray[np.int64]
    """Ascending."""
    ranks: NDArray[np.uint16]
    """For every sample that occurs, the rank of the value that stands for it."""
    saved_bits: float
    """Roughly what the closed gaps save in all, less the cost of the table."""


def find_levels(plane: Samples, bound: int) -> Levels:
    """A level for each occupied cell of 2 × bound + 1 values. The commonest value stays as it is."""
    counts = np.bincount(plane.ravel())
    used, commonest = np.flatnonzero(counts), counts.argmax()
    cells, first, rank_of_used = np.unique(
        (used - commonest + bound) // (2 * bound + 1), return_index=True, return_inverse=True
    )
    last = np.append(first[1:], len(used)) - 1
    values = np.where(cells == 0, commonest, (used[first] + used[last]) // 2)
    ranks = np.zeros(len(counts), np.uint16)
    ranks[used] = rank_of_used
    return Levels(values, ranks, _saved_bits(cells, np.add.reduceat(counts[used], first)))


def _saved_bits(cells: NDArray[np.int64], counts: NDArray[np.int64]) -> float:
    """Each inner level's samples save the logarithm of the room that it has, and the table costs it twice."""
    room = (cells[2:] - cells[:-2]) / 2
    sixteenths = np.round(16 * np.log2(room)).astype(np.int64)  # integers sum alike on every machine
    return int((counts[1:-1] - 2) @ sixteenths) / 16


def to_ranks(samples: Samples, levels: list[Levels]) -> Samples:
    return np.stack([channel.ranks[samples[..., index]] for index, channel in enumerate(levels)], axis=2)


def to_gaps(levels: list[Levels]) -> Samples:
    """The table as a picture one sample wide: how many values are skipped before each level."""
    gaps = np.concatenate([np.diff(channel.values, prepend=-1) - 1 for channel in levels])
    return gaps.astype(np.uint16).reshape(-1, 1, 1)


def from_gaps(gaps: Samples, counts: list[int]) -> list[NDArray[np.int64]]:
    """Each channel's values, given how many it has."""
    parts = np.split(gaps.ravel().astype(np.int64), np.cumsum(counts)[:-1])
    return [np.cumsum(part + 1) - 1 for part in parts]
