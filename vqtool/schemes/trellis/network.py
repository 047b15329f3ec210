"""The predictor's networks in floating point, as training fits them. `native/network.h` gives their form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.native import gradient
from vqtool.schemes.base import Tables
from vqtool.schemes.trellis.contexts import DETAIL, plane_of

WEIGHT_ONE = 1 << 12
LARGEST_WEIGHT = 32767 / WEIGHT_ONE
BIAS_ONE = 1 << 8
MOMENTUM, VARIANCE_MOMENTUM = 0.9, 0.995


@dataclass(frozen=True)
class Examples:
    """What a network saw, rows × inputs; each row's size before scaling; and the coefficient's true value."""

    inputs: NDArray[np.int16]
    totals: NDArray[np.int32]
    targets: NDArray[np.int32]


def _layers(sizes: NDArray[np.int16]) -> list[tuple[int, int]]:
    """Outputs and inputs of each layer after the filters."""
    _, unsigned, filters, *outputs = sizes.tolist()
    return list(zip(outputs, [filters + unsigned, *outputs], strict=False))


def fixed_point(sizes: NDArray[np.int16]) -> NDArray[np.float32]:
    """The integer that stands for 1, at each place in a network's weights."""
    parts = [np.full(int(sizes[0]) * int(sizes[2]), WEIGHT_ONE)]
    for outputs, inputs in _layers(sizes):
        parts += [np.full(outputs * inputs, WEIGHT_ONE), np.full(outputs, BIAS_ONE)]
    return np.concatenate(parts).astype(np.float32)


def random_weights(sizes: NDArray[np.int16], rng: np.random.Generator) -> NDArray[np.int16]:
    """One network that predicts a mean near zero, and a scale that follows its context's size."""
    parts = [rng.normal(0, 0.6 / sizes[0] ** 0.5, int(sizes[0]) * int(sizes[2]))]
    for outputs, inputs in _layers(sizes):
        parts += [rng.normal(0, 1 / inputs**0.5, outputs * inputs), np.full(outputs, 0.2)]
    parts[-2] *= 0.05
    parts[-1][:] = 0
    parts[-1][-1] = -1
    return np.round(np.concatenate(parts) * fixed_point(sizes)).astype(np.int16)


class Learner:
    """One pass's network, with Adam's running averages."""

    def __init__(self, sizes: NDArray[np.int16], stored: NDArray[np.int16]) -> None:
        self.sizes, self.ones = sizes, fixed_point(sizes)
        self.weights = stored.astype(np.float32) / self.ones
        self.mean, self.variance = np.zeros_like(self.weights), np.zeros_like(self.weights)
        self.steps = 0

    @property
    def stored(self) -> NDArray[np.int16]:
        return np.round(self.weights * self.ones).astype(np.int16)

    def learn(self, examples: Examples, batches: NDArray[np.int32], rate: float, decay: float) -> None:
        """One step for each row of `batches`, which picks examples."""
        slope = np.empty_like(self.weights)
        for picks in batches:
            gradient.of_loss(
                self.sizes, self.weights, examples.inputs, examples.totals, examples.targets, picks, slope
            )
            self.steps += 1
            self.mean += (1 - MOMENTUM) * (slope - self.mean)
            self.variance += (1 - VARIANCE_MOMENTUM) * (slope * slope + 1e-8 - self.variance)
            warmth = min(1, self.steps / 50) * (1 - VARIANCE_MOMENTUM**self.steps) ** 0.5
            self.weights -= rate * warmth * (self.mean / np.sqrt(self.variance) + decay * self.weights)
        np.clip(self.weights, -LARGEST_WEIGHT, LARGEST_WEIGHT, out=self.weights)


def draw_filters(tables: Tables) -> list[NDArray[np.uint8]]:
    """For each subband of the first channel, what its first pass's filters weigh in the low band."""
    signed, _, filters = tables["sizes"][:3].tolist()
    sheets = []
    for index in (0, 4, 8):
        planes, rows, columns = tables["taps"][index, :signed].T
        seen = planes == plane_of(0, DETAIL)
        sheet = np.zeros((filters, 9, 9))
        weights = tables["weights"][index, : filters * signed].reshape(filters, signed)
        sheet[:, rows[seen] + 4, columns[seen] + 4] = weights[:, seen]
        largest = np.abs(sheet).max(axis=(1, 2), keepdims=True).clip(1)
        sheets.append(np.round(128 + 127 * sheet / largest).astype(np.uint8))
    return sheets
