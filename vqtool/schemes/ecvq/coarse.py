"""The coarse band, which the paper leaves unquantised: here a uniform step, and differences."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.caching import cached_property
from vqtool.entropy.bits import BitReader, BitWriter, fold, unfold
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers.nearest import ideal_bits
from vqtool.schemes.ecvq.subbands import COARSE_GAIN, Band
from vqtool.schemes.planes import BLACK, WHITE

MEAN_BITS = 12
LARGEST_STEP = 65535
LARGEST_SYMBOL = 65535
LARGEST_VALUE = 32767

STEPS = tuple(round(32 * 2 ** (sixths / 6)) for sixths in range(43))
"""What the encoder chooses from: 2 to 256 grey levels."""
RATE_DISCOUNT = 0.5
"""Error in this band shows as contours, so it is given more bits than PSNR alone would ask."""


@dataclass(frozen=True)
class Coarse:
    """The band about its mean, so that a flat plane stays true at any step."""

    band: Band

    @cached_property
    def mean(self) -> int:
        return min(
            max(round(int(self.band.sum(dtype=np.int64)) / self.band.size / COARSE_GAIN), BLACK), WHITE
        )

    def levels(self, step: int) -> NDArray[np.int64]:
        return (self.band.astype(np.int64) - COARSE_GAIN * self.mean + step // 2) // step

    def best_step(self, rate_weight: float) -> int:
        """The least error + λ × bits. Unlike a formula's step, it never gives more error for a lower λ."""
        errors, bits = self._trials
        return STEPS[int(np.argmin(errors + RATE_DISCOUNT * rate_weight * bits))]

    @cached_property
    def _trials(self) -> NDArray[np.float64]:
        trials = []
        for step in STEPS:
            levels = self.levels(step)
            counts = np.bincount(fold(_differences(levels)).ravel())
            error = np.square(_values(levels, step, self.mean) - self.band, dtype=np.int64).sum()
            trials.append((error, (counts * ideal_bits(counts)).sum()))
        return np.array(trials).T


def write(writer: BitWriter, coarse: Coarse, step: int, *, huffman: bool) -> NDArray[np.int32]:
    """Returns the band as the decoder will have it."""
    mean, levels = coarse.mean, coarse.levels(step)
    across, down = fold(_differences(levels)), fold(_differences(levels.T))
    transposed = int(np.sqrt(down).astype(np.int64).sum()) < int(np.sqrt(across).astype(np.int64).sum())
    symbols = down if transposed else across
    writer.write(mean - BLACK, MEAN_BITS)
    writer.write_number(step - 1)
    writer.write(transposed, 1)
    writer.write_number(int(symbols.max()))
    write_indices(writer, symbols, int(symbols.max()) + 1, huffman=huffman)
    return _values(levels, step, mean)


def read(reader: BitReader, shape: tuple[int, int]) -> NDArray[np.int32]:
    mean = reader.read(MEAN_BITS) + BLACK
    step = reader.read_number(most=LARGEST_STEP - 1) + 1
    transposed = reader.read(1)
    symbols = read_indices(reader, shape[0] * shape[1], reader.read_number(most=LARGEST_SYMBOL) + 1)
    differences = unfold(symbols).reshape(shape[::-1] if transposed else shape)
    differences[:, 0] = differences[:, 0].cumsum()
    levels = differences.cumsum(axis=1)
    return _values(levels.T if transposed else levels, step, mean)


def _differences(levels: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each level less the one to its left; in the first column, less the one above."""
    differences = np.diff(levels, axis=1, prepend=0)
    differences[:, 0] = np.diff(levels[:, 0], prepend=0)
    return differences


def _values(levels: NDArray[np.int64], step: int, mean: int) -> NDArray[np.int32]:
    return (
        (levels * step + COARSE_GAIN * mean).clip(-LARGEST_VALUE, LARGEST_VALUE).astype(np.int32, order="C")
    )
