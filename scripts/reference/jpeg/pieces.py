"""A pass over a picture's pieces, and the guides within a piece."""

import numpy as np

from scripts.reference.conventions import Array, Bytes, sat, wrap
from scripts.reference.jpeg.context import Context, dequantised, seen_steps
from scripts.reference.jpeg.markers import Component, Frame
from scripts.reference.jpeg.values import ComponentDecoder
from scripts.reference.range_decoder import RangeDecoder
from scripts.reference.vqb import Tables

IN_ZIGZAG = sorted(range(64), key=lambda n: (n // 8 + n % 8, n // 8 if (n // 8 + n % 8) % 2 else n % 8))
"""Each coefficient's place in reading order."""


def decode_pass(frame: Frame, streams: Bytes, tables: Tables, details: bool) -> None:
    rows = frame.units()[0]
    wanted = -(-sum(each.blocks.size // 64 for each in frame.components) // 65536)
    height = 16 * -(-rows // (16 * wanted))
    halving = tables.get("halving", "i16", (8, 16))
    for top in range(0, rows, height):
        decoder = RangeDecoder(streams.counted())
        planes = [each.blocks[top * each.down : (top + height) * each.down] for each in frame.components]
        for c, own in enumerate(frame.components):
            guides = [
                guide(frame.components[g], planes[g], own, planes[c], halving, details)
                for g in (0, c - 1)[:c]
            ]
            context = Context(planes[c], guides, seen_steps(own.steps))
            ComponentDecoder(decoder, context, tables, "chroma" if c else "luma").decode(details)
    streams.end()


def guide(
    source: Component, blocks: Array, own: Component, plane: Array, halving: Array, details: bool
) -> Array:
    across, down = 1 + (source.across == 2 * own.across), 1 + (source.down == 2 * own.down)
    values, made = dequantised(blocks, seen_steps(source.steps)), np.zeros_like(plane)
    for y, x in np.ndindex(plane.shape[:2]):
        top, left = y * source.down // own.down, x * source.across // own.across
        covered = values[top : top + down, left : left + across]
        if details:
            square = np.block(
                [[block[np.argsort(IN_ZIGZAG)].reshape(8, 8) for block in row] for row in covered]
            )
            if across == 2:
                square = sat(wrap(square @ halving.T + 2048) >> 12)
            if down == 2:
                square = sat(wrap(halving @ square + 2048) >> 12)
            made[y, x] = square.ravel()[IN_ZIGZAG]
        made[y, x, 0] = covered[..., 0].sum() // (across * down)
    return made
