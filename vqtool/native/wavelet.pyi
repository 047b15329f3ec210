import numpy as np
from numpy.typing import NDArray

_Plane = NDArray[np.int32]
_Pair = tuple[int, int]

def analyse(
    plane: _Plane, low: _Plane, bands: _Plane, shape: _Pair, rows: _Pair, gains: tuple[int, ...], /
) -> None:
    """Fill `low` and the three `bands` with what `rows` (first, last) of a plane of `shape` give."""

def synthesise(
    plane: _Plane, low: _Plane, bands: _Plane | None, shape: _Pair, rows: _Pair, gains: tuple[int, ...], /
) -> None:
    """Fill `plane` with `rows` (first, last) of what `low` and `bands` (None: zeros) give at `shape`."""
