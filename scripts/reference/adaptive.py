"""The scheme `adaptive`."""

from itertools import product

from scripts.reference.bits import Bits, width
from scripts.reference.blocks import from_blocks, plane_shapes, to_samples
from scripts.reference.conventions import Array, array, divided, need, unfold
from scripts.reference.scheme import Coded


def adaptive(coded: Coded, scale: int) -> Array:
    need(coded.scales == [0], "adaptive has one layer, of scale 0")
    bits = Bits(coded.layers[0])
    side, compact = bits.u(4) + 1, bool(bits.u(1))
    planes = []
    for shape, count in zip(plane_shapes(coded), (1, 2), strict=False):
        codewords = adaptive_codewords(bits, side, compact)
        rows, columns = divided(shape, side)
        indices = index_map(bits, count * rows * columns, columns, len(codewords), compact)
        planes += [from_blocks(codewords[own], shape) for own in indices.reshape(count, -1)]
    bits.end()
    return to_samples(planes, coded.peak, half_size_chroma=True)


def adaptive_codewords(bits: Bits, side: int, compact: bool) -> Array:
    size, top = bits.u(12) + 1, bits.u(12)
    need(top, "top is 0")
    if compact:
        levels = unfold(bits.indices(size * side * side, 2 * top + 1)).reshape(size, side, side)
        levels[:, 0, 0] = levels[:, 0, 0].cumsum()
        levels[:, 0, :] = levels[:, 0, :].cumsum(axis=1)
        levels[:, :, 0] = levels[:, :, 0].cumsum(axis=1)
        for y, x in product(range(1, side), repeat=2):
            levels[:, y, x] += (levels[:, y, x - 1] + levels[:, y - 1, x]) >> 1
    else:
        levels = array([bits.u(width(top + 1)) for _ in range(size * side * side)]).reshape(size, side, side)
    need(levels.min() >= 0 and levels.max() <= top, "a level is out of range")
    return (levels * 8190 + top) // (2 * top) - 2048


def index_map(bits: Bits, n: int, columns: int, size: int, compact: bool) -> Array:
    if not compact:
        return bits.indices(n, size)
    indices: list[int] = []
    for at, symbol in enumerate(bits.indices(n, size + 1).tolist()):
        if symbol == size:
            need(at >= columns, "there is no block above")
            indices.append(indices[-columns])
        else:
            indices.append(((indices[-1] if at % columns else 0) + symbol) % size)
    return array(indices)
