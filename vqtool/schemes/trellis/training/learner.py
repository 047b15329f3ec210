"""Fits one pass's network to what it saw while coding."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.native import gradient, soap
from vqtool.schemes.trellis.training.network import LARGEST_WEIGHT, Floats, Network, aligned_zeros

MOMENTUM, MEMORY, LEAST_POWER = 0.9, 0.99, 1e-8
"""Those of `native/kernels/soap.c`, which moves the matrices. The biases take plain Adam's steps."""
WARM_UP_STEPS = 50
DECAY = 0.01
RENEWAL_STEPS = 12
"""The bases change slowly, and renewing them costs as much as several steps."""


@dataclass(frozen=True)
class Examples:
    """What a network saw, rows × inputs; each row's size before scaling; and the coefficient's true value."""

    inputs: NDArray[np.int16]
    totals: NDArray[np.int32]
    targets: NDArray[np.int32]


def fresh_state(rows: int, columns: int) -> tuple[Floats, Floats, Floats]:
    def side(length: int) -> Floats:
        matrices = aligned_zeros(3, length, length)
        matrices[1:] = np.eye(length)
        return matrices

    return aligned_zeros(2, rows, columns), side(rows), side(columns)


class Learner:
    def __init__(self, network: Network) -> None:
        self.network, self.slope = network, Network(network.sizes.tolist())
        self.states = [fresh_state(*matrix.shape) for matrix in network.matrices]
        self.biases = np.flatnonzero(network.is_bias)
        self.means, self.powers = np.zeros((2, len(self.biases)), np.float32)
        self.steps = 0

    def learn(self, examples: Examples, batches: NDArray[np.int32], rate: float) -> None:
        """One step for each row of `batches`, which picks examples."""
        sizes, row = self.network.sizes, self.network.row
        for picks in batches:
            gradient.of_loss(
                sizes, row, examples.inputs, examples.totals, examples.targets, picks, self.slope.row
            )
            self.steps += 1
            self._step(rate * min(1, self.steps / WARM_UP_STEPS) * (1 - MEMORY**self.steps) ** 0.5)
        row *= (1 - rate * DECAY) ** len(batches)
        np.clip(row, -LARGEST_WEIGHT, LARGEST_WEIGHT, out=row)

    def _step(self, rate: float) -> None:
        turns = 3 if self.steps in (1, 4, 8) else int(self.steps % RENEWAL_STEPS == 0)
        for weights, slope, state in zip(
            self.network.matrices, self.slope.matrices, self.states, strict=True
        ):
            soap.step(weights, slope, weights.shape, state, rate, turns)
        slope = self.slope.row[self.biases]
        self.means += (1 - MOMENTUM) * (slope - self.means)
        self.powers += (1 - MEMORY) * (slope * slope - self.powers)
        self.network.row[self.biases] -= rate * self.means / np.sqrt(self.powers + LEAST_POWER)
