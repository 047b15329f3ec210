"""The scheme `pyramid`."""

from scripts.reference.bits import Bits
from scripts.reference.blocks import (
    KINDS,
    Book,
    block_count,
    clip,
    from_blocks,
    plane_shapes,
    read_book,
    to_samples,
)
from scripts.reference.conventions import Array, Shape, array, at_scale, divided, double, hold, need, zeros
from scripts.reference.scheme import Coded


def pyramid_layout(coded: Coded) -> tuple[int, int, int]:
    depth, side, upsample = coded.tables.get("layout", "u8", (3,)).tolist()
    need(1 <= depth <= 8 and 1 <= side <= 64 and upsample <= 1, "bad layout")
    return depth, side, upsample


def pyramid(coded: Coded, scale: int) -> Array:
    depth, side, bilinear = pyramid_layout(coded)
    need(coded.scales == list(reversed(range(depth)))[: len(coded.scales)], "the plan is not pyramid's")
    planes = [zeros(*at_scale(shape, depth)) for shape in plane_shapes(coded)]
    for level in range(depth - scale):
        layer = coded.layers[level] if level < len(coded.layers) else b""
        bits = Bits(layer)
        for i, full_shape in enumerate(plane_shapes(coded)):
            shape = at_scale(full_shape, depth - 1 - level)
            planes[i] = double(planes[i], shape) if bilinear else hold(planes[i], 2, shape)
            if layer and f"{KINDS[i]}{level}.codewords" in coded.tables.by_name:
                book = read_book(coded.tables, f"{KINDS[i]}{level}", side)
                planes[i] = clip(planes[i] + pyramid_residual(bits, book, shape))
        bits.end()
    return to_samples(planes, coded.peak, half_size_chroma=True)


def pyramid_residual(bits: Bits, book: Book, shape: Shape) -> Array:
    grid = divided(shape, book.side)
    flags = array(bits.flags(block_count(grid, 2))).reshape(divided(grid, 2))
    is_coded = hold(flags, 2, grid).ravel() == 1
    blocks = zeros(len(is_coded), book.side, book.side)
    blocks[is_coded] = book.codewords[bits.indices(int(is_coded.sum()), len(book.codewords), book.code)]
    return from_blocks(blocks, shape)
