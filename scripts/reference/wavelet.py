"""The wavelet."""

from collections.abc import Sequence

import numpy as np

from scripts.reference.conventions import Array, Shape, at_scale, wrap, zeros

GAINS = ((812461960, 2**30, 1419046751), (660444694, 872837284, 0), (2**29, 0, 0))
ANALYSIS_GAINS = ((709523375, 2**30, 812461960), (872837283, 1320889387, 0))
LIFTS = ((0, -1, 476211856), (1, -1, 948018549), (0, 1, 56886969), (1, 1, 1703098782))


def times(values: Array, constant: int) -> Array:
    return wrap((values * constant + 2**29) >> 30)


def subband_shapes(shape: Shape) -> list[Shape]:
    """Of HL, LH and HH."""
    (h, w), (low_h, low_w) = shape, at_scale(shape, 1)
    return [(low_h, w // 2), (h // 2, low_w), (h // 2, w // 2)]


def synthesise(low: Array, subbands: Sequence[Array], shape: Shape, low_boost: int = 1) -> Array:
    low_gain, edge_gain, corner_gain = GAINS[shape.count(1)]
    plane = zeros(*shape)
    plane[0::2, 0::2] = times(low, low_gain * low_boost)
    plane[0::2, 1::2] = times(subbands[0], edge_gain)
    plane[1::2, 0::2] = times(subbands[1], edge_gain)
    plane[1::2, 1::2] = times(subbands[2], corner_gain)
    lift(plane)
    lift(plane.T)
    return plane


def analyse(plane: Array) -> tuple[Array, list[Array]]:
    low_gain, edge_gain, corner_gain = ANALYSIS_GAINS[plane.shape.count(1)]
    plane, backwards = plane.copy(), [(parity, -sign, constant) for parity, sign, constant in LIFTS[::-1]]
    lift(plane.T, backwards)
    lift(plane, backwards)
    edges = [times(plane[0::2, 1::2], edge_gain), times(plane[1::2, 0::2], edge_gain)]
    return times(plane[0::2, 0::2], low_gain), [*edges, times(plane[1::2, 1::2], corner_gain)]


def lift(v: Array, steps: Sequence[tuple[int, int, int]] = LIFTS) -> None:
    """Down each column, in place."""
    if (n := len(v)) == 1:
        return
    for parity, sign, constant in steps:
        i = np.arange(parity, n, 2)
        before, after = abs(i - 1), np.where(i + 1 < n, i + 1, n - 2)
        v[i] = wrap(v[i] + sign * times(wrap(v[before] + v[after]), constant))
