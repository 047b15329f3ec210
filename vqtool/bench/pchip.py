"""Piecewise cubic Hermite interpolation that keeps the data's shape (Fritsch and Butland, 1984)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray


class Pchip:
    def __init__(self, x: Sequence[float], y: Sequence[float]) -> None:
        """Through two or more points, whose `x` rises strictly."""
        self.x, self.y = np.asarray(x, float), np.asarray(y, float)
        self.widths = np.diff(self.x)
        self.slopes = _slopes(self.widths, np.diff(self.y) / self.widths)

    def __call__(self, x: float) -> float:
        piece = int(np.clip(np.searchsorted(self.x, x) - 1, 0, len(self.widths) - 1))
        width = self.widths[piece]
        t = (x - self.x[piece]) / width
        from_left = (1 - t) ** 2 * (self.y[piece] * (1 + 2 * t) + self.slopes[piece] * width * t)
        from_right = t**2 * (self.y[piece + 1] * (3 - 2 * t) - self.slopes[piece + 1] * width * (1 - t))
        return float(from_left + from_right)

    def mean(self, low: float, high: float) -> float:
        """Over an interval. Simpson's rule is exact on each cubic piece."""
        edges = [low, *self.x[(low < self.x) & (self.x < high)].tolist(), high]
        pieces = pairwise(edges)
        area = sum((b - a) * (self(a) + 4 * self((a + b) / 2) + self(b)) / 6 for a, b in pieces)
        return float(area / (high - low))


def _slopes(widths: NDArray[np.float64], secants: NDArray[np.float64]) -> list[float]:
    if len(widths) == 1:
        return [secants[0]] * 2
    inner = [_inner_slope(*widths[i : i + 2], *secants[i : i + 2]) for i in range(len(widths) - 1)]
    return [_end_slope(*widths[:2], *secants[:2]), *inner, _end_slope(*widths[:-3:-1], *secants[:-3:-1])]


def _inner_slope(left_width: float, right_width: float, left: float, right: float) -> float:
    """A weighted harmonic mean of the two secants, or level at a peak or a trough."""
    if left * right <= 0:
        return 0.0
    left_weight, right_weight = left_width + 2 * right_width, 2 * left_width + right_width
    return (left_weight + right_weight) / (left_weight / left + right_weight / right)


def _end_slope(near_width: float, far_width: float, near: float, far: float) -> float:
    """That of the parabola through the last three points, held back where it would overshoot."""
    slope = ((2 * near_width + far_width) * near - near_width * far) / (near_width + far_width)
    if slope * near <= 0:
        return 0.0
    return 3 * near if near * far <= 0 and abs(slope) > 3 * abs(near) else slope
