"""An orthonormal colour transform fitted to one picture: the principal axes of its pixel differences.

The rotation travels as a quaternion of four bytes. Any such quaternion gives a matrix of exact
fractions that is exactly orthonormal, so a decoder needs neither trigonometry nor floating point.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vqtool.native import axes

Samples = NDArray[np.uint8] | NDArray[np.uint16]
Quaternion = tuple[int, ...]

FULL_SCALE = 1 << 24
"""A plane's value for a sample one past the peak."""

# Brightness, red against blue, and green against both: the axes that break ties and settle signs.
_USUAL = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_PAIRS = 16_384


@dataclass(frozen=True)
class Axes:
    """`quaternion` is empty for grey, and otherwise four signed bytes, not all zero."""

    quaternion: Quaternion
    peak: int

    @property
    def unit(self) -> int:
        """A plane's value for a sample of 1."""
        return FULL_SCALE // (self.peak + 1)

    def split(self, samples: Samples) -> NDArray[np.int32]:
        """Height × width × channels to axes × height × width."""
        planes = np.empty((samples.shape[2], *samples.shape[:2]), np.int32)
        axes.split(samples, planes, self._forward, self.peak)
        return planes

    def join(self, planes: NDArray[np.int32], samples: Samples) -> None:
        """Undo `split`, into `samples`."""
        axes.join(samples, planes, self._backward, self.peak)

    @cached_property
    def _forward(self) -> NDArray[np.int32]:
        return self._matrix(self.unit << (6 if self.peak <= 255 else 14), 1)

    @cached_property
    def _backward(self) -> NDArray[np.int32]:
        return self._matrix(1 << (30 if self.peak <= 255 else 38), self.unit).T.copy()

    def _matrix(self, times: int, over: int) -> NDArray[np.int32]:
        rows, norm = _rotation(self.quaternion)
        over *= norm
        return np.array(
            [[(2 * times * entry + over) // (2 * over) for entry in row] for row in rows], np.int32
        )


def _rotation(quaternion: Quaternion) -> tuple[list[list[int]], int]:
    """The matrix's numerators, an axis to a row, and their common denominator."""
    if not quaternion:
        return [[1]], 1
    w, x, y, z = quaternion
    return [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ], w * w + x * x + y * y + z * z


def fit_axes(samples: Samples, peak: int) -> Axes:
    """The axes along which nearby pixels differ most, in falling order."""
    height, width, channels = samples.shape
    if channels == 1:
        return Axes((), peak)
    gap = max(1, round((height * width / _PAIRS) ** 0.5))
    down, across = min(2, height - 1), min(2, width - 1)
    here = samples[: height - down : gap, : width - across : gap].astype(np.int64)
    differences = (here - samples[down::gap, across::gap]).reshape(-1, 3)
    spread = differences.T @ differences + _USUAL.T @ np.diag([3, 2, 1]) @ _USUAL
    rows = np.linalg.eigh(spread)[1].T[::-1]
    rows[:2] *= np.where((rows * _USUAL).sum(1) < 0, -1, 1)[:2, None]
    rows[2] *= np.sign(np.linalg.det(rows))
    return Axes(_quaternion(rows), peak)


def _quaternion(r: NDArray[np.float64]) -> Quaternion:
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
    return tuple(round(part) for part in row * 127 / np.abs(row).max())
