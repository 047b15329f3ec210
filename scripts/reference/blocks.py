"""Planes, blocks and books, which the papers' schemes share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scripts.reference.bits import Bits, Code, huffman
from scripts.reference.conventions import Array, Shape, at_scale, ceil_div, divided, double, need
from scripts.reference.scheme import Coded
from scripts.reference.vqb import Tables

KINDS = ("luma", "chroma", "chroma")


def clip(values: Array) -> Array:
    return values.clip(-2048, 2047)


def plane_shapes(coded: Coded) -> list[Shape]:
    """With half-size chroma."""
    return [coded.shape, at_scale(coded.shape, 1), at_scale(coded.shape, 1)][: coded.channels]


def to_samples(planes: Sequence[Array], peak: int, *, half_size_chroma: bool = False) -> Array:
    luma, *chroma = (clip(plane) for plane in planes)
    values = luma[..., None]
    if chroma:
        shape = luma.shape[0], luma.shape[1]
        orange, purple = (double(plane, shape) if half_size_chroma else plane for plane in chroma)
        warmth, tint = (orange * 20066 + 8192) >> 14, (purple * 11585 + 8192) >> 14
        values = clip(np.dstack([luma + tint + warmth, luma - 2 * tint, luma + tint - warmth]))
    return ((values + 2048) * 2 * peak + 4095) // 8190


def block_count(shape: Shape, side: int) -> int:
    return math.prod(divided(shape, side))


def from_blocks(blocks: Array, shape: Shape) -> Array:
    """The plane that `blocks`, of n × b × b, cover."""
    side = blocks.shape[1]
    rows, columns = divided(shape, side)
    plane = blocks.reshape(rows, columns, side, side).swapaxes(1, 2).reshape(rows * side, columns * side)
    return plane[: shape[0], : shape[1]]


@dataclass(frozen=True)
class Book:
    codewords: Array
    code: Code

    @property
    def side(self) -> int:
        return int(self.codewords.shape[1])

    def read_plane(self, bits: Bits, shape: Shape, halvings: int = 0) -> Array:
        alphabet = ceil_div(len(self.codewords), 1 << halvings)
        return from_blocks(
            self.codewords[bits.indices(block_count(shape, self.side), alphabet, self.code)], shape
        )


def read_book(tables: Tables, name: str, side: int | None = None) -> Book:
    codewords = tables.get(f"{name}.codewords", "i16", (None, side, side), -4095, 4095)
    size, rows, columns = codewords.shape
    need(1 <= size <= 65536 and 1 <= rows == columns <= 64, f"the book {name} is misshapen")
    return Book(codewords, huffman(tables.get(f"{name}.lengths", "u8", (size,), 1, 24).tolist()))
