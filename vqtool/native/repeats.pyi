from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Picture: TypeAlias = tuple[NDArray[Any], tuple[int, ...], int]
_Box: TypeAlias = tuple[int, int, int, int]

def cell_side() -> int: ...
def hash(picture: _Picture, everywhere: bool, hashes: NDArray[np.uint32], /) -> None:
    """Of each whole cell, or of a window of that size at every place. One that fits at many offsets has 0."""

def worth(picture: _Picture, worth: NDArray[np.uint16], /) -> None:
    """Height × columns of cells: roughly what the exact coder would spend there, in 16ths of a bit."""

def match(
    picture: _Picture,
    worth: NDArray[np.uint16],
    template: _Picture,
    dx: int,
    dy: int,
    cells: _Box,
    matched: NDArray[np.int32],
    /,
) -> None:
    """For each cell of a box, the worth of its rows that the template has at this offset."""

def best_rectangle(gains: NDArray[np.int32], shape: tuple[int, ...], /) -> tuple[int, _Box]:
    """The largest sum of a rectangle, or nearly, and that rectangle."""
