"""The predictor's networks in floating point. `native/core/trellis/network.h` gives their form."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.trellis.training.contexts import DETAIL, design_taps, plane_of
from vqtool.schemes.trellis.training.tables import PASSES, SIDE_INPUTS, Predictor, constant

WEIGHT_ONE = 1 << constant("WEIGHT_FRACTION")
BIAS_ONE = 1 << 8
LARGEST_WEIGHT = 7.99
WEIGHT_GRAIN = 16
"""Stored weights are multiples of this, which makes a codebook a third smaller."""
LAST_OUTPUTS = 2
"""The residual's shape and scale, which follow the gates."""
CACHE_LINE = 64

Floats = NDArray[np.float32]


def aligned_zeros(*shape: int) -> Floats:
    """From the start of a cache line, where the kernels load fastest."""
    count = math.prod(shape)
    memory = np.zeros(count + CACHE_LINE // 4, np.float32)
    return memory[-memory.ctypes.data % CACHE_LINE // 4 :][:count].reshape(shape)


class Network:
    """One row of weights, and views of it: the filters' matrix, then each layer's matrix and biases."""

    def __init__(self, sizes: Sequence[int]) -> None:
        signed, unsigned, filters, *outputs = sizes
        self.sizes = np.array(sizes, np.int16)
        shapes: list[tuple[int, ...]] = [(filters, signed)]
        for inputs, count in pairwise([filters + unsigned, *outputs]):
            shapes += [(count, inputs), (count,)]
        lengths = [math.prod(shape) for shape in shapes]
        self.row = aligned_zeros(sum(lengths))
        pieces = np.split(self.row, np.cumsum(lengths)[:-1])
        parts = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        self.matrices: list[Floats] = [parts[0], *parts[1::2]]
        self.biases: list[Floats] = parts[2::2]
        self.is_bias = np.repeat([len(shape) == 1 for shape in shapes], lengths)

    @classmethod
    def of(cls, predictor: Predictor, index: int) -> "Network":
        network = cls(predictor.sizes.tolist())
        network.row[:] = predictor.weights[index] / np.where(network.is_bias, BIAS_ONE, WEIGHT_ONE)
        return network

    @property
    def stored(self) -> NDArray[np.int16]:
        grains = np.round(self.row.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT) * (WEIGHT_ONE // WEIGHT_GRAIN))
        return np.where(self.is_bias, np.round(self.row * BIAS_ONE), grains * WEIGHT_GRAIN).astype(np.int16)


def random_network(sizes: Sequence[int], rng: np.random.Generator) -> Network:
    """One that predicts a mean near zero, and a scale that follows its context's size."""
    network = Network(sizes)
    for matrix in network.matrices:
        matrix[:] = rng.normal(0, 1 / matrix.shape[1] ** 0.5, matrix.shape)
    for biases in network.biases[:-1]:
        biases[:] = 0.2
    network.matrices[0] *= 0.6
    network.matrices[-1] *= 0.05
    network.biases[-1][-1] = -1
    return network


def random_predictor(channel: int, sizes: Sequence[int], rng: np.random.Generator) -> Predictor:
    watched = sizes[1] - SIDE_INPUTS
    return Predictor(
        np.array(sizes, np.int16),
        design_taps(channel, sizes[0], sizes[1]),
        np.full((PASSES, watched), 256 // watched, np.uint8),
        np.stack([random_network(sizes, rng).stored for _ in range(PASSES)]),
    )


def enlarged(small: Predictor, channel: int, sizes: Sequence[int], rng: np.random.Generator) -> Predictor:
    """A predictor of larger `sizes` that starts by predicting much as `small` does.

    Both take their taps from `design_taps`. New units have random inputs and nothing yet listens to them.
    New layers come before the last, and pass on what they are given.
    """
    taps = design_taps(channel, sizes[0], sizes[1])
    activity = np.zeros((PASSES, sizes[1] - SIDE_INPUTS), np.uint8)
    activity[:, : small.activity.shape[1]] = small.activity
    rows = []
    for index in range(PASSES):
        offered = taps[index, : sizes[0] - channel].tolist()
        wanted = small.taps[index, : small.sizes[0] - channel].tolist()
        signed = [*map(offered.index, wanted), *range(sizes[0] - channel, sizes[0])]
        large = random_network(sizes, rng)
        _embed(Network.of(small, index), large, signed)
        rows.append(large.stored)
    return Predictor(np.array(sizes, np.int16), taps, activity, np.stack(rows))


def _embed(small: Network, large: Network, signed: list[int]) -> None:
    def place(layer: int, outputs: list[int], inputs: list[int], weights: Floats) -> list[int]:
        large.matrices[layer][outputs] = 0
        large.matrices[layer][np.ix_(outputs, inputs)] = weights
        return outputs

    def spread(count: int, room: int, at_end: int) -> list[int]:
        return [*range(count - at_end), *range(room - at_end, room)]

    # A context is scaled to a fixed total, so with more taps each of them comes out smaller.
    gain = float(large.sizes[:2].sum() / small.sizes[:2].sum()) ** 0.7
    filters, unsigned = len(small.matrices[0]), int(small.sizes[1])
    small.matrices[0] *= gain
    small.matrices[1][:, filters:-SIDE_INPUTS] *= gain
    small.biases[-1][-1] -= np.log2(gain)
    units = place(0, list(range(filters)), signed, small.matrices[0])
    units += [len(large.matrices[0]) + i for i in spread(unsigned, int(large.sizes[1]), SIDE_INPUTS)]

    *hidden, last = zip(small.matrices[1:], small.biases, strict=True)
    width = len(hidden[-1][1])
    passing = np.eye(width, dtype=np.float32), np.zeros(width, np.float32)
    large.matrices[-1] *= 0.2
    layers = [*hidden, *[passing] * (len(large.biases) - len(small.biases)), last]
    for layer, (weights, biases) in enumerate(layers, 1):
        outputs = spread(len(biases), len(large.biases[layer - 1]), LAST_OUTPUTS * (layer == len(layers)))
        units = place(layer, outputs, units, weights)
        large.biases[layer - 1][outputs] = biases


def draw_filters(predictor: Predictor) -> list[NDArray[np.uint8]]:
    """For each subband of the first channel, what its first pass's filters weigh in the low band."""
    sheets = []
    for index in (0, 4, 8):
        filters = Network.of(predictor, index).matrices[0]
        planes, rows, columns = predictor.taps[index, : filters.shape[1]].T
        seen = planes == plane_of(0, DETAIL)
        sheet = np.zeros((len(filters), 9, 9))
        sheet[:, rows[seen] + 4, columns[seen] + 4] = filters[:, seen]
        largest = np.abs(sheet).max(axis=(1, 2), keepdims=True).clip(1 / WEIGHT_ONE)
        sheets.append(np.round(128 + 127 * sheet / largest).astype(np.uint8))
    return sheets
