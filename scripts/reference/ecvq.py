"""The scheme `ecvq`."""

import math

import numpy as np

from scripts.reference.bits import Bits, huffman
from scripts.reference.blocks import Book, to_samples
from scripts.reference.conventions import Array, Shape, at_scale, need, sat, unfold, zeros
from scripts.reference.scheme import Coded
from scripts.reference.vqb import Tables
from scripts.reference.wavelet import subband_shapes, synthesise


def rungs(tables: Tables, band: str) -> list[Book]:
    listed = tables.get(f"{band}.rungs", "u32", (None, 3))
    sides, sizes, _ = listed.T
    need(1 <= len(listed) <= 64 and np.isin(sides, (1, 2, 4)).all(), f"bad rungs in {band}")
    need(sizes.min() >= 1 and sizes.max() <= 4096, f"bad rungs in {band}")
    word_ends, length_ends = (sizes * sides**2).cumsum(), sizes.cumsum()
    words = np.split(tables.get(f"{band}.codewords", "i16", (word_ends[-1],)), word_ends)
    lengths = np.split(tables.get(f"{band}.lengths", "u8", (length_ends[-1],), 1, 24), length_ends)
    return [Book(words[r].reshape(-1, b, b), huffman(lengths[r].tolist())) for r, b in enumerate(sides)]


def ecvq(coded: Coded, scale: int) -> Array:
    need(len(coded.layers) <= 4, "ecvq has at most four layers")
    bits = Bits(coded.layers[0])
    planes = [coarse_band(bits, at_scale(coded.shape, 3)) for _ in range(coded.channels)]
    bits.end()
    for level in range(3, scale, -1):
        shape = at_scale(coded.shape, level - 1)
        if 4 - level < len(coded.layers):
            subbands = ecvq_level(Bits(coded.layers[4 - level]), coded, level)
        else:
            subbands = [[zeros(*size) for size in subband_shapes(shape)] for _ in planes]
        planes = [synthesise(low, own, shape) for low, own in zip(planes, subbands, strict=True)]
    return to_samples([(plane + (1 << scale >> 1)) >> scale for plane in planes], coded.peak)


def coarse_band(bits: Bits, shape: Shape) -> Array:
    mean, step = bits.u(12) - 2048, bits.number(65534) + 1
    transposed, largest = bits.u(1), bits.number(65535)
    q = unfold(bits.indices(math.prod(shape), largest + 1)).reshape(shape[::-1] if transposed else shape)
    q[:, 0] = q[:, 0].cumsum()
    q = q.cumsum(axis=1)
    return sat((q.T if transposed else q) * step + 8 * mean)


def ecvq_level(bits: Bits, coded: Coded, level: int) -> list[list[Array]]:
    """Each plane's three subbands."""
    ladders = [rungs(coded.tables, f"{name}{level}") for name in ("hl", "lh", "hh")]
    shapes = subband_shapes(at_scale(coded.shape, level - 1))

    def subband(ladder: list[Book], shape: Shape) -> Array:
        r = bits.number(len(ladder) if all(shape) else 0)
        return ladder[r - 1].read_plane(bits, shape) if r else zeros(*shape)

    planes = [list(map(subband, ladders, shapes)) for _ in range(coded.channels)]
    bits.end()
    return planes
