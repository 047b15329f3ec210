"""A plane as square blocks in raster order, each a vector of its samples in raster order."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Element = TypeVar("Element", bound=np.generic)
Shape = tuple[int, ...]

BAND_SAMPLES = 1 << 16


def grid(shape: Shape, side: int) -> tuple[int, int]:
    """Rows and columns of the blocks that cover a plane."""
    return -(-shape[0] // side), -(-shape[1] // side)


def to_blocks(plane: NDArray[Element], side: int) -> NDArray[Element]:
    """Blocks × side². The last row and column are repeated to fill the blocks at the edges."""
    rows, columns = grid(plane.shape, side)
    if plane.shape != (rows * side, columns * side):
        plane = np.pad(plane, ((0, -plane.shape[0] % side), (0, -plane.shape[1] % side)), "edge")
    return _swap_runs(plane, (rows, side, columns), side).reshape(rows * columns, side * side)


def from_blocks(blocks: NDArray[Element], shape: Shape, side: int) -> NDArray[Element]:
    """The plane of this height and width that `to_blocks` took apart."""
    rows, columns = grid(shape, side)
    plane = _swap_runs(blocks, (rows, columns, side), side).reshape(rows * side, columns * side)
    return plane[: shape[0], : shape[1]]


def _swap_runs(samples: NDArray[Element], shape: Shape, run: int) -> NDArray[Element]:
    """A copy with the last two axes of `shape` swapped. Moving a run as one item is several times faster."""
    runs: NDArray[Any] = np.ascontiguousarray(samples).reshape(-1).view(f"V{run * samples.itemsize}")
    return runs.reshape(shape).swapaxes(1, 2).copy().view(samples.dtype)


def bands(shape: Shape, samples: int = BAND_SAMPLES, multiple: int = 1) -> Iterator[slice]:
    """Slices of rows, of about `samples` each and starting at a `multiple`, that keep temporaries small."""
    rows = max(1, samples // max(math.prod(shape[1:]) * multiple, 1)) * multiple
    return (slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows))
