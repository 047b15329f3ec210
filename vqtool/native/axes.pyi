import numpy as np
from numpy.typing import NDArray

_Samples = NDArray[np.uint8] | NDArray[np.uint16]

def split(samples: _Samples, planes: NDArray[np.int32], matrix: NDArray[np.int32], peak: int, /) -> None:
    """Fill channels × pixels `planes` with `matrix` times each pixel: in Q6 for bytes, and else in Q14."""

def join(samples: _Samples, planes: NDArray[np.int32], matrix: NDArray[np.int32], peak: int, /) -> None:
    """Fill `samples` with a Q38 `matrix` times each pixel of `planes`, rounded, from 0 to `peak`."""
