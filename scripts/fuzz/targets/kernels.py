"""Kernels called directly, with values that no scheme would give them. Both CPUs must agree on the result.

A kernel refuses an argument with `ValueError`. The pieces fill its buffers.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scripts.fuzz.cases import Dials, Seed, array, check, scene
from vqtool import native
from vqtool.metrics.ssimulacra2 import ssimulacra2
from vqtool.native import (
    areas,
    bilinear,
    dct,
    duplicates,
    lattice,
    nearest,
    placing,
    png,
    repeats,
    tree,
    viterbi,
)
from vqtool.schemes.trellis.training.learner import Examples, Learner
from vqtool.schemes.trellis.training.network import Network
from vqtool.transforms import wavelet

Outputs = Sequence[NDArray[Any]]
Call = Callable[[int, int, bytes, bytes], Outputs]
"""Takes a count of rows, their width, and two fillings."""


def _nearest(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    vectors, codewords = array(first, np.int16, 3, width), array(second, np.int16, rows, width)
    penalties = array(second, np.uint8, rows).astype(np.int64) << len(first) % 56
    indices, costs = np.empty(3, np.int32), np.empty(3, np.int64)
    nearest.search(vectors, codewords, penalties, width, True, indices, costs)
    every = np.square(vectors[:, None].astype(np.int64) - codewords).sum(axis=2) + penalties
    check(np.array_equal(indices, every.argmin(axis=1)), "the pruned search finds the first nearest")
    return indices, costs


def _lattice(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    points, steps = np.empty((2, width), np.int16), array(second, np.uint16, width).astype(np.int32)
    lattice.search(array(first, np.int16, 2, width), steps, rows, points)
    limbs = 1 + len(second) % 8
    indices = np.empty((2, limbs), np.uint32)
    lattice.rank(points, width, limbs, indices)
    lattice.unrank(
        array(first, np.uint32, 2, limbs), np.full(2, rows, np.uint16), width, limbs, points.copy()
    )
    return points, indices


def _tree(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    vectors, members = array(first, np.int16, rows, width), np.arange(rows, dtype=np.int32)
    tree.split(vectors, width, 0, width, members, 1)
    children, nodes = array(second, np.int8, rows).astype(np.int32), np.zeros(rows, np.int32)
    bounds = np.array([0, width], np.int32)
    tree.descend(vectors, vectors[::-1].copy(), children, np.zeros(rows, np.uint8), bounds, nodes)
    return members, nodes


def _blocks(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    plane, blocks = array(first, np.int16, rows, width), array(second, np.int32, rows, 16)
    doubled, kept = np.empty((2 * rows, 2 * width), np.int16), np.zeros(rows, np.bool_)
    forward, inverse = np.empty_like(blocks), np.empty_like(blocks)
    bilinear.double(plane, rows, width, doubled)
    duplicates.mark_distinct(plane, width, len(second), kept)
    dct.forward(blocks, forward)
    dct.inverse(blocks, inverse)
    return doubled, kept, forward, inverse


def _png(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    filtered, block = np.empty(rows * (width + 1), np.uint8), np.empty(2 * rows * (width + 1) + 192, np.uint8)
    counts = np.empty(257, np.int64)
    png.paeth(array(second, np.uint8, width), array(first, np.uint8, rows, width), 1 + rows % 8, filtered)
    png.count_literals(filtered, counts)
    return filtered, counts, block[: png.literal_block(filtered, array(second, np.uint8, 257) % 16, block)]


def _wavelet(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    low, details = wavelet.analyse(array(first, np.int32, rows, width))
    return low, *details, wavelet.synthesise(array(second, np.int32, *low.shape), details)


def _viterbi(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    path = np.empty(rows * width, np.uint8)
    viterbi.search(array(first, np.int16, len(path), 2, 2) & 4095, path)
    return (path,)


def _learning(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    network = Network([16 * (1 + rows % 3), 16, 32, 16 * (1 + width % 2)])
    network.row[:] = array(first, np.int16, len(network.row)) / 4096
    inputs = array(second, np.int16, rows, int(network.sizes[:2].sum()))
    examples = Examples(inputs, array(first, np.int32, rows), array(second, np.int32, rows))
    Learner(network).learn(examples, array(first, np.uint8, 2, 64).astype(np.int32) % width, 0.01)
    return (network.stored,)


def _ssimulacra2(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    original, candidate = (array(data, np.uint16, rows, width, 1 + rows % 4) for data in (first, second))
    score = ssimulacra2(original, candidate, 65535)
    check(score <= 100, "a score is a number up to 100")
    return (np.array(score),)


def _areas(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    samples = array(first, (np.uint8, np.uint16)[rows % 2], rows, width, (1, 3)[len(second) % 2])
    picture = samples, samples.shape, 256**samples.itemsize - 1
    side = areas.limits()[0]
    traits, labels = (
        np.empty((-(-rows // side), -(-width // side), 3), np.uint8),
        np.empty((rows, width), np.int32),
    )
    areas.traits(picture, traits)
    areas.label(picture, width % 2 == 0, labels)
    return traits, labels, np.array(areas.survey(picture))


def _repeats(rows: int, width: int, first: bytes, second: bytes) -> Outputs:
    """Also paints the template, from anywhere near it."""
    channels, (dx, dy, gain) = (1, 3)[len(first) % 2], array(second, np.int8, 3).tolist()
    samples, other = (
        array(first, np.uint8, rows, width, channels),
        array(first, np.uint8, width, rows, channels),
    )
    picture, template = (samples, samples.shape, 255), (other, other.shape, 255)
    hashes = np.empty((max(rows - 7, 0), max(width - 7, 0)), np.uint32)
    worth, matched = (
        np.empty((rows, -(-width // 8)), np.uint16),
        np.empty((-(-rows // 8), -(-width // 8)), np.int32),
    )
    repeats.hash(picture, True, hashes)
    repeats.worth(picture, worth)
    repeats.match(picture, worth, template, dx, dy, (0, 0, matched.shape[1], len(matched)), matched)
    gains = array(second, np.int32, rows, width)
    total, (x, y, across, down) = repeats.best_rectangle(gains, gains.shape)
    check(total == gains[y : y + down, x : x + across].sum(dtype=np.int64), "the rectangle has its sum")
    placing.paint(template, picture, (0, 0, width, rows), 5 * dx, 5 * dy, (256 + gain,) * 3, (0,) * 3)
    return hashes, matched, samples


CALLS: tuple[Call, ...] = (
    _nearest,
    _lattice,
    _tree,
    _blocks,
    _png,
    _wavelet,
    _viterbi,
    _learning,
    _ssimulacra2,
    _areas,
    _repeats,
)


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    call, rows, width = dials.pick(CALLS), 1 + dials.byte() % 80, 1 + dials.byte() % 70
    results = []
    for tuned in (True, False):
        native.use_avx2(tuned)
        try:
            results.append([output.tobytes() for output in call(rows, width, pieces[0], pieces[-1])])
        except ValueError:
            results.append([])
    check(results[0] == results[1], "both CPUs give the same bytes")


def seeds() -> Iterator[Seed]:
    for number in range(len(CALLS)):
        yield (number, 39, 15), [scene(8, 8, 1, 4095).tobytes(), bytes([9] + [0] * 40)]
        yield (number, 2, 2), [b"\xff\x7f\x00\x80", b"\x09\x0a\x0b"]
