"""The pyramid's codebook, and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vqtool.errors import FormatError
from vqtool.schemes.base import Tables
from vqtool.schemes.books import LARGEST_BLOCK, Book
from vqtool.schemes.planes import KINDS, Kind
from vqtool.schemes.pyramid.levels import Layout, LevelBooks
from vqtool.schemes.tables import table

MOST_LEVELS = 8


@dataclass(frozen=True)
class PyramidCodebook:
    layout: Layout
    books: Mapping[Kind, LevelBooks]

    @property
    def depth(self) -> int:
        return len(self.books["luma"])

    @property
    def scales(self) -> range:
        """Of the levels, from coarse to fine."""
        return range(self.depth)[::-1]

    def tables(self) -> Tables:
        tables: Tables = {"layout": np.array([self.depth, self.layout.side, self.layout.bilinear], np.uint8)}
        for kind in KINDS:
            for level, book in enumerate(self.books[kind]):
                tables = {**tables, **(book.tables(f"{kind}{level}") if book else {})}
        return tables

    @classmethod
    def load(cls, tables: Tables) -> "PyramidCodebook":
        depth, side, bilinear = table(tables, "layout", np.uint8, (3,)).tolist()
        if not (1 <= depth <= MOST_LEVELS and 1 <= side <= LARGEST_BLOCK and bilinear <= 1):
            raise FormatError("the codebook is damaged: its table 'layout' has values out of range")

        def book(name: str) -> Book | None:
            return Book.load(tables, name, side) if f"{name}.codewords" in tables else None

        books = {kind: tuple(book(f"{kind}{level}") for level in range(depth)) for kind in KINDS}
        return cls(Layout(side, bool(bilinear)), books)
