import numpy as np
from numpy.typing import NDArray

def analyse(plane: NDArray[np.int32], bands: NDArray[np.int32], shape: tuple[int, int], /) -> None:
    """Fill the low band, HL, LH and HH, each half of `shape` rounded up, from a plane of `shape`."""

def synthesise(plane: NDArray[np.int32], bands: NDArray[np.int32], shape: tuple[int, int], /) -> None:
    """Fill a plane of `shape` from its four bands."""
