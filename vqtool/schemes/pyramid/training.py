"""Designs the levels' books: one after another, as the paper does, and then jointly.

Training sees every block, with no escapes, so that one codebook serves the whole range of thresholds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.quantizers import lloyd
from vqtool.quantizers.progress import Progress, stage
from vqtool.schemes.books import Book
from vqtool.schemes.planes import SPAN, Plane
from vqtool.schemes.pyramid.levels import (
    IndexMap,
    Layout,
    LevelBooks,
    energies,
    gaussian_pyramid,
    quantise,
    reconstruct,
)
from vqtool.transforms.blocks import to_blocks

DAMPING = 8
"""Blocks without error that each cell is taken to have, so that a rare codeword moves little."""


@dataclass(frozen=True)
class _Trial:
    """How a set of books does on the training planes."""

    books: LevelBooks
    error: int
    counts: list[NDArray[np.int64]]
    pulls: list[NDArray[np.int64]]
    """For each codeword of each level, the final error under its blocks, summed at that level's size."""


@dataclass(frozen=True)
class Trainer:
    """Trains on the planes of one kind."""

    planes: Sequence[Plane]
    layout: Layout
    threads: int

    def level_by_level(self, sizes: Sequence[int], progress: Progress) -> LevelBooks:
        """Each book is designed on what the books before it leave."""
        pyramids = [gaussian_pyramid(plane, len(sizes)) for plane in self.planes]
        predictions = [self.layout.predict(None, pyramid[0].shape) for pyramid in pyramids]
        marks = [(2**level - 1) / (2 ** len(sizes) - 1) for level in range(len(sizes) + 1)]
        books = []
        for level, size in enumerate(sizes):
            residuals = [pyramid[level] - own for pyramid, own in zip(pyramids, predictions, strict=True)]
            book = self._design(residuals, size, stage(progress, *marks[level : level + 2])) if size else None
            books.append(book)
            if level + 1 < len(sizes):
                predictions = [
                    self.layout.predict(self._refine(own, pyramid[level], book)[0], pyramid[level + 1].shape)
                    for pyramid, own in zip(pyramids, predictions, strict=True)
                ]
        return tuple(books)

    def jointly(self, books: LevelBooks, rounds: int, progress: Progress) -> LevelBooks:
        """Move each level's codewords in turn to cancel the error that is left at full size.

        The encoder then chooses afresh, which may undo the gain, so a move that does not help is dropped.
        """
        moves = [level for level, book in enumerate(books) if book] * rounds
        if not moves:
            return books
        best = self._try(books)
        for done, level in enumerate(moves):
            trial = self._try(_moved(best, level))
            best = trial if trial.error < best.error else best
            progress((done + 1) / len(moves))
        return tuple(
            book and Book.of(book.codewords, counts)
            for book, counts in zip(best.books, best.counts, strict=True)
        )

    def _design(self, residuals: Sequence[Plane], size: int, progress: Progress) -> Book:
        vectors = np.concatenate([to_blocks(residual, self.layout.side) for residual in residuals])
        return Book.from_design(lloyd.design(vectors, size, threads=self.threads, progress=progress))

    def _refine(self, prediction: Plane, target: Plane, book: Book | None) -> tuple[Plane, IndexMap]:
        if book is None:
            return prediction, np.empty((0, 0), np.int32)
        indices = quantise(target, prediction, book, None, self.threads)
        return reconstruct(prediction, indices, book), indices

    def _code(self, plane: Plane, books: LevelBooks) -> tuple[list[IndexMap], Plane]:
        """Every level's indices, and the error that they leave."""
        decoded, maps = None, []
        for target, book in zip(gaussian_pyramid(plane, len(books)), books, strict=True):
            decoded, indices = self._refine(self.layout.predict(decoded, target.shape), target, book)
            maps.append(indices)
        assert decoded is not None
        return maps, plane - decoded

    def _try(self, books: LevelBooks) -> _Trial:
        side, total = self.layout.side, 0
        counts = [np.zeros(book.size if book else 0, np.int64) for book in books]
        pulls = [np.zeros((len(own), side**2), np.int64) for own in counts]
        for plane in self.planes:
            maps, error = self._code(plane, books)
            total += int(energies(error).sum())
            for level, reduced in enumerate(gaussian_pyramid(error, len(books))):
                if book := books[level]:
                    indices = maps[level].ravel()
                    counts[level] += np.bincount(indices, minlength=book.size)
                    pulls[level] += lloyd.cell_sums(to_blocks(reduced, side), indices, book.size)
        return _Trial(books, total, counts, pulls)


def _moved(trial: _Trial, level: int) -> LevelBooks:
    book = trial.books[level]
    assert book
    steps = np.rint(trial.pulls[level] / (trial.counts[level][:, None] + DAMPING))
    moved = Book((book.codewords + steps).clip(-SPAN, SPAN).astype(np.int16), book.code)
    return (*trial.books[:level], moved, *trial.books[level + 1 :])
