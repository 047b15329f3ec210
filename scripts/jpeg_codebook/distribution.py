"""The family of distributions that the networks choose from, and the coder's table of it.

With z = (x − mean) / scale, the chance of less than x is sigmoid(z × (1 + z² / 6) ^ shape). A shape of 0
is the logistic distribution, 0.2 is nearly Gaussian, and one below 0 has heavy tails.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scripts.jpeg_codebook.taps import LAYOUT

Floats = NDArray[np.float32]
Real = TypeVar("Real", np.float32, np.float64)

KNEE = 6
SCALES, SHAPES, OFFSETS, NODES = (LAYOUT[name] for name in ("SCALES", "SHAPES", "OFFSETS", "NODES"))
SCALES_PER_OCTAVE = 8
LEAST_LOG_SCALE = -5
MIDDLE_SHAPE, SHAPE_STEP = -0.05, 0.05
MOST_LOGIT = 16 * 256 - 1
LOGIT_GRAIN = 4
"""Stored logits are multiples of this, which costs nothing and makes the codebook smaller."""


class Slopes(NamedTuple):
    """The cost of values in nats, and its derivatives."""

    cost: Floats
    by_mean: Floats
    by_log_scale: Floats
    by_shape: Floats


def _below(z: NDArray[Real], shape: NDArray[Real]) -> tuple[NDArray[Real], NDArray[Real], NDArray[Real]]:
    """The chance of less than z, and its derivatives by z and by the shape."""
    spread = 1 + z * z / KNEE
    log_spread = np.log(spread)
    stretch = np.exp(shape * log_spread)
    logit = np.clip(z * stretch, -40, 40)
    odds = np.exp(logit)
    chance = odds / (1 + odds)
    density = chance / (1 + odds)
    return chance, density * stretch * (1 + 2 * shape * (1 - 1 / spread)), density * logit * log_spread


def slopes(residuals: Floats, log_scales: Floats, shapes: Floats) -> Slopes:
    """Of whole numbers that lie `residuals` above their means. Logarithms of scales are to base 2."""
    inverse = np.exp(log_scales * np.float32(-np.log(2)))
    # Both edges are mirrored into the lower tail, where a float is precise.
    high = (0.5 - np.abs(residuals)) * inverse
    low = high - inverse
    (upper, upper_density, upper_by_shape), (lower, lower_density, lower_by_shape) = (
        _below(edge, shapes) for edge in (high, low)
    )
    chance = upper - lower + np.float32(1e-12)
    return Slopes(
        -np.log(chance),
        (lower_density - upper_density) * inverse * np.sign(residuals) / chance,
        (upper_density * high - lower_density * low) * np.float32(np.log(2)) / chance,
        (lower_by_shape - upper_by_shape) / chance,
    )


def straight_log(x: Floats) -> Floats:
    """The coder's logarithm to base 2, which is straight between powers of two."""
    return x.view(np.int32).astype(np.float32) * np.float32(2**-23) - 127


def logit_table() -> NDArray[np.int16]:
    """Scales × shapes × offsets × nodes, as `native/core/jpeg/values.h` describes it."""
    scales = 2 ** (LEAST_LOG_SCALE + (np.arange(SCALES) + 0.5) / SCALES_PER_OCTAVE).reshape(-1, 1, 1, 1)
    shapes = (MIDDLE_SHAPE + (np.arange(SHAPES) - SHAPES / 2 + 0.5) * SHAPE_STEP).reshape(-1, 1, 1)
    offsets = np.linspace(0, 0.5, OFFSETS).reshape(-1, 1)
    edges = np.arange(NODES // 2) + 0.5
    near, far = (_below((side * offsets - edges) / scales, shapes)[0] for side in (1, -1))
    beyond = np.stack([near, far], axis=-1)
    stops = (beyond[..., :-1, :] / beyond[..., 1:, :] - 1).reshape(SCALES, SHAPES, OFFSETS, -1)
    stops[stops < 1e-3] = 20  # both chances are too small for a float, and the rest of the tail is a guess
    off_centre = near[..., :1] + far[..., :1]
    odds = np.concatenate([1 / off_centre - 1, near[..., :1] / far[..., :1], stops], axis=-1)
    logits = np.sign(odds - 1) * straight_log(np.maximum(odds, 1 / odds).astype(np.float32)) * 256
    return (np.round(logits / LOGIT_GRAIN) * LOGIT_GRAIN).clip(-MOST_LOGIT, MOST_LOGIT).astype(np.int16)
