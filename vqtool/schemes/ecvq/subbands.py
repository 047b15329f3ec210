"""Three levels of `bior4.4`: analysis by PyWavelets, and synthesis by its integer twin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.planes import Plane
from vqtool.transforms import wavelet
from vqtool.transforms.blocks import bands

Band = NDArray[np.int16]
Details = Sequence[Band | None]
"""HL, LH and HH of one level. None stands for zeros."""

LEVELS = (3, 2, 1)
"""In the order that they are sent."""
ORIENTATIONS = ("HL", "LH", "HH")
COARSE_SCALE = len(LEVELS)
COARSE_GAIN = 1 << COARSE_SCALE
DELAY = 2
"""Outputs that PyWavelets gives before the first one that lies inside the signal."""


@dataclass(frozen=True)
class Subbands:
    coarse: Band
    details: tuple[tuple[Band, ...], ...]
    """For each of `LEVELS`."""


def analyse(plane: Plane) -> Subbands:
    low: NDArray[Any] = plane
    details = []
    for _ in LEVELS:
        left, right = _halve_rows(low)
        (low, lh), (hl, hh) = ([half.T for half in _halve_rows(part.T)] for part in (left, right))
        details.append((_rounded(hl), _rounded(lh), _rounded(hh)))
    return Subbands(_rounded(low), tuple(reversed(details)))


def _halve_rows(rows: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each row's low and high half. With mirrored ends, as many outputs as inputs say everything."""
    import pywt  # slow to load, and decoding has no need of it

    count, length = rows.shape
    low, high = np.empty((count, (length + 1) // 2), np.float32), np.empty((count, length // 2), np.float32)
    if length == 1 or not rows.size:
        return rows[:, : low.shape[1]] * np.float32(math.sqrt(2)), high
    for part in bands(rows.shape):
        smooth, sharp = pywt.dwt(np.ascontiguousarray(rows[part], np.float32), "bior4.4", "reflect")
        low[part], high[part] = smooth[:, DELAY:][:, : low.shape[1]], -sharp[:, DELAY:][:, : high.shape[1]]
    return low, high


def _rounded(band: NDArray[np.float32]) -> Band:
    return np.rint(band).clip(-32767, 32767).astype(np.int16, order="C")


def detail_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """Of the bands that a plane of this shape is split into."""
    height, width = shape
    return [((height + 1) // 2, width // 2), (height // 2, (width + 1) // 2), (height // 2, width // 2)]


def synthesise(low: wavelet.Plane, details: Details, shape: tuple[int, int]) -> wavelet.Plane:
    """One level: the plane of this shape."""
    filled: list[NDArray[Any]] = [
        np.broadcast_to(np.int16(0), own) if band is None else band
        for band, own in zip(details, detail_shapes(shape), strict=True)
    ]
    return wavelet.synthesise(low, filled)
