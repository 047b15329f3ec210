"""The enhancement layer of one plane: the points that stand for its blocks' coefficients, and their bits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.flags import read_flags, write_flags
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers import lattice
from vqtool.quantizers.lattice import LIMB_BITS, Points
from vqtool.quantizers.lloyd import thinned
from vqtool.quantizers.nearest import Vectors
from vqtool.transforms.blocks import bands

Weights = NDArray[np.int32]
"""Weightings × coefficients: each one's share of the gain, with `UNIT` for 1."""

WEIGHTINGS = ("deviation", "trained")
"""The paper's axes follow the coefficients' deviations. Trained ones suit smooth pictures better."""

DIMENSION = 16
LARGEST_RADIUS = 4095
HUFFMAN_RADII = (1, 2, 3)
"""Larger pyramids have more points than a picture has blocks, so their indices keep a fixed length."""

UNIT = 256
EVEN_WEIGHTS = np.full(DIMENSION, UNIT, np.int32)
LARGEST_STEP = 1 << 15
GAIN_BITS, MANTISSA_BITS = 10, 6
OCTAVE = 1 << MANTISSA_BITS
GAIN_SAMPLE = 1024
"""Blocks on which a gain is tried. A wide pyramid's gain hangs on rare blocks, and needs more."""

ROUNDING = 0.38
"""Less than a half, since a smaller point is also a cheaper one."""
ERROR_PER_BIT = 0.11
"""What a bit is worth, in squared steps: ln 2 / 6 for any fine uniform quantiser."""
RADIUS_BITS = 3
"""About what it costs to say that a block's radius is not 0."""


@dataclass(frozen=True)
class Enhancement:
    """Blocks on one weighted pyramid, as in the paper, or each on an unweighted one of its own radius."""

    points: Points
    gain: int
    weighting: int | None
    """None where each block has its own radius."""

    def steps(self, weights: Weights) -> NDArray[np.int32]:
        return steps_for(self.gain, EVEN_WEIGHTS if self.weighting is None else weights[self.weighting])


def steps_for(gain: int, weights: NDArray[np.int32]) -> NDArray[np.int32]:
    """The lattice's spacing along each axis. A gain is a small floating-point number: 0 stands for 1."""
    scaled = (OCTAVE + gain % OCTAVE << gain // OCTAVE) * weights.astype(np.int64)
    return ((scaled + OCTAVE * UNIT // 2) // (OCTAVE * UNIT)).clip(1, LARGEST_STEP).astype(np.int32)


def _gain_near(step: float) -> int:
    mantissa, exponent = math.frexp(max(step, 1))
    return min(round((exponent - 2 + 2 * mantissa) * OCTAVE), (1 << GAIN_BITS) - 1)


def on_one_pyramid(
    coefficients: Vectors, weights: Weights, weightings: Sequence[int], radius: int
) -> Enhancement | None:
    """Every block on the pyramid of this radius, stretched as suits them. None if nothing is better."""
    if not radius:
        return None
    sample = thinned(coefficients, GAIN_SAMPLE if radius in HUFFMAN_RADII else 8 * GAIN_SAMPLE)
    (error, gain), weighting = min((_best_gain(sample, weights[own], radius), own) for own in weightings)
    if error >= _energy(sample):
        return None
    points = lattice.nearest_points(coefficients, steps_for(gain, weights[weighting]), radius)
    return Enhancement(points, gain, weighting)


def _best_gain(sample: Vectors, weights: NDArray[np.int32], radius: int) -> tuple[int, int]:
    """The least error found, and its gain."""

    @cache
    def error(gain: int) -> int:
        steps = steps_for(gain, weights)
        return _energy(sample - lattice.nearest_points(sample, steps, radius) * steps)

    # The paper's choice puts the mean block on the pyramid. Real blocks' energies vary too much for that.
    gain = _gain_near(float((np.abs(sample).mean(axis=0) * UNIT / weights).sum()) / radius)
    for stride in (OCTAVE, OCTAVE, OCTAVE // 2, OCTAVE // 4, OCTAVE // 8):
        gain = min(
            (near for near in (gain, gain - stride, gain + stride) if 0 <= near < 1 << GAIN_BITS), key=error
        )
    return error(gain), gain


def on_own_pyramids(coefficients: Vectors, wanted_step: float) -> Enhancement | None:
    """Each block on the pyramid that passes nearest, or at the origin if its index is not worth its bits."""
    gain = _gain_near(wanted_step)
    step = int(steps_for(gain, EVEN_WEIGHTS)[0])
    points = np.empty_like(coefficients)
    for band in bands(coefficients.shape):
        magnitudes = np.abs(coefficients[band], dtype=np.int32)
        pulses = (magnitudes + round(ROUNDING * step)) // step
        savings = step * np.einsum("ij,ij->i", pulses, 2 * magnitudes - step * pulses, dtype=np.int64)
        points[band] = pulses * np.sign(coefficients[band])
        bits = _index_bits(lattice.radii_of(points[band])) + RADIUS_BITS
        points[band][savings < ERROR_PER_BIT * wanted_step**2 * bits] = 0
    return Enhancement(points, gain, None) if points.any() else None


def _energy(values: NDArray[np.integer[Any]]) -> int:
    return int(np.square(values, dtype=np.int64).sum())


def _index_bits(radii: NDArray[np.uint16]) -> NDArray[np.int64]:
    present = np.flatnonzero(np.bincount(radii))
    bits = np.zeros(LARGEST_RADIUS + 1, np.int64)
    bits[present] = [lattice.index_bits(DIMENSION, radius) for radius in present.tolist()]
    return bits.take(radii)


def _limb_widths(radii: NDArray[np.uint16], limbs: int) -> list[NDArray[np.int64]]:
    bits = _index_bits(radii)
    return [(bits - LIMB_BITS * limb).clip(0, LIMB_BITS) for limb in range(limbs)]


def write(writer: BitWriter, enhancement: Enhancement | None, *, huffman: bool) -> None:
    if enhancement is None:
        writer.write_number(0)
        return
    radii, indices = lattice.radii_of(enhancement.points), lattice.rank(enhancement.points)
    largest = int(radii.max())
    writer.write_number(largest)
    writer.write(enhancement.gain, GAIN_BITS)
    writer.write(enhancement.weighting is None, 1)
    if enhancement.weighting is None:
        write_flags(writer, radii > 0, runs=huffman)
        write_indices(writer, radii[radii > 0] - 1, largest, huffman=huffman)
    else:
        writer.write(enhancement.weighting, 1)
    for radius in HUFFMAN_RADII:
        write_indices(writer, indices[radii == radius, 0], lattice.count(DIMENSION, radius), huffman=huffman)
    large = radii > HUFFMAN_RADII[-1]
    for limb, widths in enumerate(_limb_widths(radii[large], indices.shape[1])):
        writer.write_array(indices[large, limb], widths)


def read(reader: BitReader, blocks: int) -> Enhancement | None:
    largest = reader.read_number(most=LARGEST_RADIUS)
    if not largest:
        return None
    gain = reader.read(GAIN_BITS)
    radii, weighting = np.zeros(blocks, np.uint16), None
    if reader.read(1):
        coded = np.flatnonzero(read_flags(reader, blocks))
        radii[coded] = read_indices(reader, len(coded), largest) + 1
    else:
        radii[:], weighting = largest, reader.read(1)
    return Enhancement(_read_points(reader, radii, largest), gain, weighting)


def _read_points(reader: BitReader, radii: NDArray[np.uint16], largest: int) -> Points:
    """Points of the small pyramids are looked up, which is several times faster than counting them off."""
    large = np.flatnonzero(radii > HUFFMAN_RADII[-1])
    reader.require(int(_index_bits(radii[large]).sum()))
    tables, rows = [lattice.all_points(DIMENSION, 0)], np.zeros(len(radii), np.intp)
    for radius in HUFFMAN_RADII:
        if len(own := np.flatnonzero(radii == radius)):
            rows[own] = sum(map(len, tables)) + read_indices(
                reader, len(own), lattice.count(DIMENSION, radius)
            )
            tables.append(lattice.all_points(DIMENSION, radius))
    widths = _limb_widths(radii[large], lattice.limbs(DIMENSION, largest))
    indices = np.stack([reader.read_array(len(large), own).astype(np.uint32) for own in widths], axis=1)
    rows[large] = sum(map(len, tables)) + np.arange(len(large))
    tables.append(lattice.unrank(indices, radii[large], DIMENSION))
    return np.concatenate(tables).take(rows, axis=0)
