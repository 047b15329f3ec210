"""One level of the 9/7 wavelet in fixed point, with symmetric edges, for planes of any size.

The caller picks the fixed point, and keeps magnitudes under 2^25 so that no lifting step wraps.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vqtool.native import wavelet

Plane = NDArray[np.int32]


def analyse(plane: Plane) -> tuple[Plane, tuple[Plane, Plane, Plane]]:
    """The low band, in which a flat plane's value doubles, and the detail bands HL, LH and HH."""
    height, width = plane.shape
    bands = np.empty((4, (height + 1) // 2, (width + 1) // 2), np.int32)
    wavelet.analyse(np.ascontiguousarray(plane), bands, (height, width))
    low, hl, lh, hh = bands
    return low, (hl[:, : width // 2], lh[: height // 2], hh[: height // 2, : width // 2])


def synthesise(low: Plane, details: Sequence[Plane]) -> Plane:
    """The plane that `analyse` gave these bands for, to within its rounding."""
    bands = np.empty((4, *low.shape), np.int32)
    for band, given in zip(bands, (low, *details), strict=True):
        band[: given.shape[0], : given.shape[1]] = given
    shape = low.shape[0] + details[2].shape[0], low.shape[1] + details[2].shape[1]
    plane = np.empty(shape, np.int32)
    wavelet.synthesise(plane, bands, shape)
    return plane
