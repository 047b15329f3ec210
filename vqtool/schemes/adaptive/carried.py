"""The codebook as it travels in the file: rounded to a step, sorted by mean, and coded differentially."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, damaged, fold, unfold
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.planes import BLACK, SPAN, clamped

MOST_CODEWORDS = 4096
PRECISION_BITS = 12


@dataclass(frozen=True)
class CarriedBook:
    levels: NDArray[np.int64]
    """Codewords × side², from 0 for black to `top` for white."""
    top: int

    @classmethod
    def rounded(cls, codewords: Vectors, top: int) -> "CarriedBook":
        levels = ((clamped(codewords).astype(np.int64) - BLACK) * 2 * top + SPAN) // (2 * SPAN)
        return cls(levels[np.argsort(levels.sum(axis=1), kind="stable")], top)

    @property
    def size(self) -> int:
        return len(self.levels)

    @property
    def codewords(self) -> Vectors:
        return ((self.levels * 2 * SPAN + self.top) // (2 * self.top) + BLACK).astype(np.int16)

    def write(self, writer: BitWriter, compact: bool) -> None:
        writer.write(self.size - 1, PRECISION_BITS)
        writer.write(self.top, PRECISION_BITS)
        if compact:
            write_indices(writer, fold(_differences(self.levels)), 2 * self.top + 1)
        else:
            writer.write_array(self.levels, self.top.bit_length())

    @classmethod
    def read(cls, reader: BitReader, side: int, compact: bool) -> "CarriedBook":
        size, top = reader.read(PRECISION_BITS) + 1, reader.read(PRECISION_BITS)
        if compact:
            levels = _integrate(unfold(read_indices(reader, size * side**2, 2 * top + 1)).reshape(size, -1))
        else:
            levels = reader.read_array(size * side**2, top.bit_length()).reshape(size, -1)
        if not top or levels.min() < 0 or levels.max() > top:
            raise damaged("a codeword is out of range")
        return cls(levels, top)


def _prediction(levels: NDArray[np.int64], place: int) -> NDArray[np.int64]:
    """For one place in every codeword, but not the first: the mean of the samples left of it and above."""
    side = math.isqrt(levels.shape[1])
    left = place - 1 if place % side else place - side
    above = place - side if place >= side else left
    return (levels[:, left] + levels[:, above]) >> 1


def _differences(levels: NDArray[np.int64]) -> NDArray[np.int64]:
    """A codeword's first sample is predicted by that of the codeword before."""
    firsts = np.diff(levels[:, 0], prepend=0)
    others = (levels[:, place] - _prediction(levels, place) for place in range(1, levels.shape[1]))
    return np.stack([firsts, *others], axis=1)


def _integrate(differences: NDArray[np.int64]) -> NDArray[np.int64]:
    levels = differences.copy()
    levels[:, 0] = np.cumsum(levels[:, 0])
    for place in range(1, levels.shape[1]):
        levels[:, place] += _prediction(levels, place)
    return levels
