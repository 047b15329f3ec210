"""SOAP, which is Adam in the eigenvectors of each matrix's gradients, for a stack of matrices at once."""

import numpy as np

from scripts.jpeg_codebook.distribution import Floats

MOMENTUM, MEMORY = 0.9, 0.995
SAMPLING_STEPS, RENEWAL_STEPS = 4, 200
"""The moments of rows and columns change slowly, and their eigenvectors cost as much as several steps."""
EARLY_RENEWALS = (1, 8, 20, 48, 100)


class Soap:
    def __init__(self, weights: Floats) -> None:
        count, rows, columns = weights.shape
        self.weights = weights
        self.mean, self.power = np.zeros_like(weights), np.zeros_like(weights)
        self.moments = [np.zeros((count, side, side), np.float32) for side in (rows, columns)]
        self.bases = self.moments
        self.steps = 0

    def step(self, slope: Floats, rate: float) -> None:
        self.steps += 1
        if self.steps % SAMPLING_STEPS == 0 or self.steps == 1:
            for moments, sides in zip(self.moments, (slope, slope.mT), strict=True):
                moments *= MEMORY**SAMPLING_STEPS
                moments += sides @ np.ascontiguousarray(sides.mT)
        if self.steps % RENEWAL_STEPS == 0 or self.steps in EARLY_RENEWALS:
            self._renew()
        left, right = self.bases
        turned = left.mT @ slope @ right
        self.mean += (1 - MOMENTUM) * (turned - self.mean)
        self.power += (1 - MEMORY) * (turned * turned - self.power)
        move = self.mean / np.sqrt(self.power + 1e-12) * (rate * (1 - MEMORY**self.steps) ** 0.5)
        self.weights -= left @ move @ right.mT

    def _renew(self) -> None:
        bases = [np.linalg.eigh(moments)[1] for moments in self.moments]
        left, right = bases[0].mT @ self.bases[0], self.bases[1].mT @ bases[1]
        self.mean = left @ self.mean @ right
        self.power = (left * left) @ self.power @ (right * right)
        self.bases = bases
