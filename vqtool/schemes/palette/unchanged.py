"""Chooses the pixels that are left to a reference: equal ones, in areas whose outlines are cheap to code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.base import Samples
from vqtool.transforms.resampling import hold

CELL = 8


def unchanged(samples: Samples, reference: Samples) -> NDArray[np.bool_]:
    """H×W. A lone equal cell is not taken, as it would break up a repeat that matching finds."""
    equal = ~_any_in_cells(samples != reference)
    beside = np.pad(equal, ((0, 0), (1, 1)), constant_values=True)
    in_run = np.pad(equal & beside[:, :-2] & beside[:, 2:], ((0, 0), (1, 1)))
    taken = equal & (in_run[:, :-2] | in_run[:, 1:-1] | in_run[:, 2:])
    # A flat cell costs nothing either way, so it does as the cell above does.
    is_flat = ~_any_in_cells(samples != _corners(samples))
    deciding = np.maximum.accumulate(np.arange(len(equal))[:, None] * ~(is_flat & equal), axis=0)
    return hold(np.take_along_axis(taken & ~is_flat, deciding, axis=0), samples.shape, CELL)


def _corners(samples: Samples) -> NDArray[Any]:
    """Each cell filled with its first pixel."""
    height, width, _ = samples.shape
    return samples[::CELL, ::CELL].repeat(CELL, axis=1)[:, :width].repeat(CELL, axis=0)[:height]


def _any_in_cells(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    height, width, channels = flags.shape
    rows = np.logical_or.reduceat(flags.reshape(height, -1), np.arange(0, height, CELL))
    return np.logical_or.reduceat(rows, np.arange(0, width, CELL) * channels, axis=1)
