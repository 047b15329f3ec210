"""Fits an orthonormal colour transform to one picture: the principal axes of its pixel differences."""

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.base import Samples

UNTURNED = np.array([127, 0, 0, 0], np.int8)

# Brightness, red against blue, and green against both: the axes that break ties and settle signs.
_USUAL = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_PAIRS = 16_384


def fit_axes(samples: Samples) -> NDArray[np.int8]:
    """The rotation, as a quaternion, to the axes along which nearby pixels differ most, in falling order."""
    height, width, channels = samples.shape
    if channels == 1:
        return UNTURNED
    gap = max(1, round((height * width / _PAIRS) ** 0.5))
    down, across = min(2, height - 1), min(2, width - 1)
    here = samples[: height - down : gap, : width - across : gap].astype(np.int64)
    differences = (here - samples[down::gap, across::gap]).reshape(-1, 3)
    spread = differences.T @ differences + _USUAL.T @ np.diag([3, 2, 1]) @ _USUAL
    rows = np.linalg.eigh(spread)[1].T[::-1]
    rows[:2] *= np.where((rows * _USUAL).sum(1) < 0, -1, 1)[:2, None]
    rows[2] *= np.sign(np.linalg.det(rows))
    return _quaternion(rows)


def _quaternion(r: NDArray[np.float64]) -> NDArray[np.int8]:
    # Every row of this matrix is a multiple of the quaternion; the one with the largest diagonal is safest.
    products = np.array(
        [
            [1 + r[0, 0] + r[1, 1] + r[2, 2], r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]],
            [r[2, 1] - r[1, 2], 1 + r[0, 0] - r[1, 1] - r[2, 2], r[0, 1] + r[1, 0], r[0, 2] + r[2, 0]],
            [r[0, 2] - r[2, 0], r[0, 1] + r[1, 0], 1 - r[0, 0] + r[1, 1] - r[2, 2], r[1, 2] + r[2, 1]],
            [r[1, 0] - r[0, 1], r[0, 2] + r[2, 0], r[1, 2] + r[2, 1], 1 - r[0, 0] - r[1, 1] + r[2, 2]],
        ]
    )
    row = products[products.diagonal().argmax()]
    return np.asarray(np.round(row * 127 / np.abs(row).max()), np.int8)
