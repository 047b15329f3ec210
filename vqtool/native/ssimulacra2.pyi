from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

def light(samples: NDArray[Any], channels: int, table: _Floats, light: _Floats, /) -> None:
    """Fill in three planes of linear light. `table` has an entry for every uint8, or for every uint16."""

def halve(light: _Floats, height: int, width: int, halved: _Floats, /) -> None:
    """Fill in the means of 2×2 pixels. An odd last row or column stands for two."""

def opponents(light: _Floats, count: int, planes: _Floats, /) -> None:
    """Fill in the first `count` of the planes Y, X and B."""

def errors(
    original: _Floats,
    candidate: _Floats,
    height: int,
    width: int,
    region: tuple[int, int, int, int],
    sums: NDArray[np.float64],
    /,
) -> None:
    """Fill in the sums of the three error maps over (x, y, width, height), then of their fourth powers."""
