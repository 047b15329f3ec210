"""One level of the 9/7 wavelet in fixed point, with symmetric edges, for planes of any size.

The caller picks the fixed point, and keeps magnitudes under 2^25 so that no lifting step wraps.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vqtool.native import wavelet

Plane = NDArray[np.int32]

HALO = 2
"""Rows of a subband, above and below a strip, that the strip's synthesis depends on."""

# Q30 gains of the low band, HL, LH and HH, which make the transform close to orthonormal. They are
# listed by how many sides have length 1: such a side is not lifted, so its gain is the whole of √2.
_ONE = 1 << 30
_ANALYSIS = (
    (1419046751, _ONE, _ONE, 812461960),
    (1745674567, 1320889387, 1320889387, _ONE),
    (2 * _ONE, _ONE, _ONE, _ONE),
)
_SYNTHESIS = tuple(tuple((2 * _ONE * _ONE // gain + 1) // 2 for gain in gains) for gains in _ANALYSIS)


def analyse(plane: Plane) -> tuple[Plane, tuple[Plane, Plane, Plane]]:
    """The low band, in which a flat plane's value doubles, and the detail bands HL, LH and HH."""
    height, width = plane.shape
    low = np.empty(((height + 1) // 2, (width + 1) // 2), np.int32)
    bands = np.zeros((3, *low.shape), np.int32)
    gains = _ANALYSIS[plane.shape.count(1)]
    wavelet.analyse(np.ascontiguousarray(plane), low, bands, (height, width), (0, height), gains)
    return low, (bands[0, :, : width // 2], bands[1, : height // 2], bands[2, : height // 2, : width // 2])


def synthesise(low: Plane, details: Sequence[Plane]) -> Plane:
    """The plane that `analyse` gave these bands for, to within its rounding."""
    bands = np.zeros((3, *low.shape), np.int32)
    for band, detail in zip(bands, details, strict=True):
        band[: detail.shape[0], : detail.shape[1]] = detail
    shape = low.shape[0] + details[2].shape[0], low.shape[1] + details[2].shape[1]
    plane = np.empty(shape, np.int32)
    gains = _SYNTHESIS[shape.count(1)]
    wavelet.synthesise(plane, np.ascontiguousarray(low), bands, shape, (0, shape[0]), gains)
    return plane


def analyse_strip(window: Plane, rows: tuple[int, int], low: Plane, bands: Plane) -> None:
    """Fill `low` and `bands` (3 × its shape) from `rows` of a window with `2 * HALO` more on either side.

    Here a flat plane keeps its value in the low band, so any number of levels fits 32 bits. Where a
    side is odd, the last row or column of a detail band is left as it was.
    """
    height, width = window.shape
    gain, *others = _ANALYSIS[window.shape.count(1)]
    wavelet.analyse(window, low, bands, (height, width), rows, (gain // 2, *others))


def synthesise_strip(low: Plane, bands: Plane | None, height: int, rows: tuple[int, int], out: Plane) -> None:
    """Undo `analyse_strip`: fill `out` with `rows` of the window, `height` rows high, that the bands give.

    With None for `bands` they count as zero, which saves time.
    """
    shape = height, out.shape[1]
    gain, *others = _SYNTHESIS[shape.count(1)]
    wavelet.synthesise(out, low, bands, shape, rows, (gain * 2, *others))
