"""The scheme `twolayer`."""

import math
from functools import cache
from itertools import product

from scripts.reference.bits import Bits, width
from scripts.reference.blocks import KINDS, block_count, clip, from_blocks, read_book, to_samples
from scripts.reference.conventions import Array, array, at_scale, clamp, hold, need, zeros
from scripts.reference.scheme import Coded

DCT = array([
    [2048, 2676, 2048, 1108],
    [2048, 1108, -2048, -2676],
    [2048, -1108, -2048, 2676],
    [2048, -2676, 2048, -1108],
])  # fmt: skip


def twolayer(coded: Coded, scale: int) -> Array:
    need(len(coded.layers) <= 2, "twolayer has at most two layers")
    kinds = KINDS[: coded.channels]
    bits = Bits(coded.layers[0])
    means = [
        clip(read_book(coded.tables, kind, 2).read_plane(bits, at_scale(coded.shape, 2))) for kind in kinds
    ]
    bits.end()
    if scale == 2:
        return to_samples(means, coded.peak)
    planes = [hold(plane, 4, coded.shape) for plane in means]
    if len(coded.layers) == 2:
        bits = Bits(coded.layers[1])
        for plane, kind in zip(planes, kinds, strict=True):
            weights = coded.tables.get(f"{kind}.weights", "u16", (2, 16), 1, 1024)
            plane += from_blocks(enhancement(bits, block_count(coded.shape, 4), weights), coded.shape)
        bits.end()
    return to_samples(planes, coded.peak)


def enhancement(bits: Bits, n: int, weight_sets: Array) -> Array:
    """One plane's part: n blocks of 4 × 4, to add to their means."""
    if not (largest := bits.number(4095)):
        return zeros(n, 4, 4)
    gain = bits.u(10)
    if bits.u(1):
        flags, radii, weights = bits.flags(n), zeros(n), array([256] * 16)
        radii[flags] = bits.indices(int(flags.sum()), largest) + 1
    else:
        radii, weights = array([largest] * n), weight_sets[bits.u(1)]
    indices = read_point_indices(bits, radii.tolist())
    points = array([point(index, radius) for index, radius in zip(indices, radii.tolist(), strict=True)])
    g = (64 + gain % 64) << (gain // 64)
    steps = ((g * weights + 8192) >> 14).clip(1, 32768)
    columns = (DCT @ (points * steps).clip(-131072, 131072).reshape(n, 4, 4) + 2048) >> 12
    return array((columns @ DCT.T + 2048) >> 12)


def read_point_indices(bits: Bits, radii: list[int]) -> list[int]:
    indices = [0] * len(radii)
    for r in (1, 2, 3):
        blocks = [block for block, radius in enumerate(radii) if radius == r]
        for block, index in zip(blocks, bits.indices(len(blocks), points_on(16, r)).tolist(), strict=True):
            indices[block] = index
    for j, (block, radius) in product(range(5), enumerate(radii)):
        if radius > 3:
            indices[block] += bits.u(clamp(width(points_on(16, radius)) - 32 * j, 0, 32)) << 32 * j
    return indices


@cache
def points_on(v: int, k: int) -> int:
    """N(v, k), summed over how many coordinates are not 0, since the recurrence would go too deep."""
    return sum(2**i * math.comb(v, i) * math.comb(k - 1, i - 1) for i in range(1, v + 1)) if k else 1


def point(index: int, left: int) -> list[int]:
    need(index < points_on(16, left), "a point's index is out of range")
    y = []
    for i in range(16):
        x = 0
        while index >= (count := points_on(15 - i, left - abs(x))):
            index, x = index - count, -x if x > 0 else 1 - x
        y.append(x)
        left -= abs(x)
    return y
