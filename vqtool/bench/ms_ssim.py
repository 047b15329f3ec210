"""Multi-scale structural similarity (Wang, Simoncelli and Bovik, 2003), on luma.

PSNR is `codec.fidelity.compare`, the same that `encode` and `verify` report.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.images.colour import to_grey
from vqtool.images.picture import Picture, Samples

Plane = NDArray[np.floating[Any]]

SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
TAPS, SIGMA = 11, 1.5
LUMINANCE_FLOOR, CONTRAST_FLOOR = 0.01**2, 0.03**2
SMALLEST_SIDE = TAPS << (len(SCALE_WEIGHTS) - 1)
BAND_ROWS = 64

_BELL = np.exp(-((np.arange(TAPS) - TAPS // 2) ** 2) / (2 * SIGMA**2))
WINDOW = (_BELL / _BELL.sum()).astype(np.float32)


def ms_ssim(original: Samples, decoded: Samples, peak: int) -> float | None:
    """From 0 to 1. None if the picture is too small for the window at the fifth scale."""
    if min(original.shape[:2]) < SMALLEST_SIDE:
        return None
    x, y = _luma(original, peak), _luma(decoded, peak)
    result = 1.0
    for scale, weight in enumerate(SCALE_WEIGHTS, 1):
        result *= max(_mean_similarity(x, y, with_luminance=scale == len(SCALE_WEIGHTS)), 0) ** weight
        x, y = _halved(x), _halved(y)
    return result


def _luma(samples: Samples, peak: int) -> Plane:
    return to_grey(Picture(samples)).samples[..., 0] / np.float32(peak)


def _mean_similarity(x: Plane, y: Plane, *, with_luminance: bool) -> float:
    height, width = (side - TAPS + 1 for side in x.shape)
    bands = (slice(top, top + BAND_ROWS + TAPS - 1) for top in range(0, height, BAND_ROWS))
    total = sum(_similarity(x[rows], y[rows], with_luminance).sum(dtype=np.float64) for rows in bands)
    return float(total / (height * width))


def _similarity(x: Plane, y: Plane, with_luminance: bool) -> Plane:
    mean_x, mean_y = _blurred(x), _blurred(y)
    squares, product = mean_x**2 + mean_y**2, 2 * mean_x * mean_y
    similarity = (_blurred(2 * x * y) - product + CONTRAST_FLOOR) / (
        _blurred(x**2 + y**2) - squares + CONTRAST_FLOOR
    )
    if with_luminance:
        similarity *= (product + LUMINANCE_FLOOR) / (squares + LUMINANCE_FLOOR)
    return similarity


def _blurred(plane: Plane) -> Plane:
    """Only where the whole window lies inside."""
    for _axis in range(2):
        length = len(plane) - TAPS + 1
        total = WINDOW[0] * plane[:length]
        for tap in range(1, TAPS):
            total += WINDOW[tap] * plane[tap : tap + length]
        plane = total.T
    return plane


def _halved(plane: Plane) -> Plane:
    even = plane[: len(plane) // 2 * 2, : plane.shape[1] // 2 * 2]
    return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4
