"""A book: the codewords for one kind of square block, with the Huffman code that training found for them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.huffman import LONGEST, HuffmanCode
from vqtool.errors import FormatError, UsageError
from vqtool.quantizers.lloyd import Design
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.base import Tables
from vqtool.schemes.params import Param
from vqtool.schemes.planes import BLACK, SPAN, WHITE, sheet
from vqtool.schemes.tables import table

MOST_CODEWORDS = 65536
LARGEST_BLOCK = 64
MOST_SAMPLES = 15 << 20
"""In the books of one kind of plane. Both kinds, at two bytes a sample, then fit a codebook's 64 MiB."""

BLOCK = Param("block", "train", 4, "the side of a block, in pixels", 1, LARGEST_BLOCK)


@dataclass(frozen=True)
class Book:
    codewords: Vectors
    """Size × side², from −`SPAN` to `SPAN`."""
    code: HuffmanCode

    @property
    def size(self) -> int:
        return len(self.codewords)

    @property
    def side(self) -> int:
        return math.isqrt(self.codewords.shape[1])

    @classmethod
    def of(cls, codewords: Vectors, counts: NDArray[np.int64]) -> "Book":
        """Every codeword gets a code, even one that training never chose."""
        return cls(codewords, HuffmanCode.from_counts(counts + 1))

    @classmethod
    def from_design(cls, design: Design) -> "Book":
        """Codewords that a meagre training set left spare become flat blocks from black to white."""
        spare = design.counts == 0
        codewords = design.codewords.copy()
        codewords[spare] = np.linspace(BLACK, WHITE, np.count_nonzero(spare)).round()[:, None]
        return cls.of(codewords, design.counts)

    def sheet(self) -> NDArray[np.uint8]:
        """The codewords to draw, from dark to light."""
        return sheet(self.codewords[np.argsort(self.codewords.sum(axis=1), kind="stable")], self.side)

    def tables(self, name: str) -> Tables:
        blocks = self.codewords.reshape(self.size, self.side, self.side)
        return {f"{name}.codewords": blocks, f"{name}.lengths": self.code.lengths}

    @classmethod
    def load(cls, tables: Tables, name: str, side: int | None = None) -> "Book":
        blocks = table(tables, f"{name}.codewords", np.int16, (None, side, side), (-SPAN, SPAN))
        size, height, width = blocks.shape
        if not (1 <= size <= MOST_CODEWORDS and 1 <= height == width <= LARGEST_BLOCK):
            raise FormatError(f"the codebook is damaged: its table '{name}.codewords' has the wrong shape")
        lengths = table(tables, f"{name}.lengths", np.uint8, (size,), (1, LONGEST))
        return cls(blocks.reshape(size, -1), trained_code(lengths, f"{name}.lengths"))


def trained_code(lengths: NDArray[np.uint8], name: str) -> HuffmanCode:
    """The code with these untrusted lengths, which are from the codebook's table `name`."""
    try:
        return HuffmanCode(lengths)
    except FormatError:
        raise FormatError(f"the codebook is damaged: its table '{name}' is not a code") from None


def check_room(codewords: int, side: int) -> None:
    """Refuse, before any training, a codebook that would be too large to load."""
    if codewords * side**2 > MOST_SAMPLES:
        raise UsageError(
            f"{codewords} codewords of {side}×{side} would pass a codebook's limit of 64 MiB: "
            f"ask for at most {MOST_SAMPLES // side**2}, or for smaller blocks"
        )
