"""`twolayer`'s codebook: for each kind of plane, the base layer's codewords and the pyramid's weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.quantizers import lattice, lloyd
from vqtool.quantizers.nearest import Vectors, nearest
from vqtool.quantizers.progress import Progress, stage
from vqtool.schemes.base import Raster, Tables, TrainOptions
from vqtool.schemes.books import Book
from vqtool.schemes.planes import KINDS, Kind, Plane, clamped, training_planes
from vqtool.schemes.tables import table
from vqtool.schemes.twolayer.enhancement import DIMENSION, UNIT, WEIGHTINGS, Weights
from vqtool.transforms import dct
from vqtool.transforms.blocks import Shape, from_blocks, grid, to_blocks
from vqtool.transforms.resampling import block_means

BLOCK = dct.SIDE
MACROBLOCK = 2
"""Block means along each side of a base vector."""

PAPER_RADIUS = 2
WEIGHT_ITERATIONS = 12
WEIGHT_SAMPLE = 100_000
LARGEST_WEIGHT = 4 * UNIT


@dataclass(frozen=True)
class Part:
    """What serves one kind of plane."""

    book: Book
    weights: Weights


Codebook = Mapping[Kind, Part]


def mean_vectors(plane: Plane) -> Vectors:
    return to_blocks(block_means(plane, BLOCK), MACROBLOCK)


def decoded_means(indices: NDArray[np.int32], book: Book, shape: Shape) -> Plane:
    """The base layer's picture of a plane of this shape: one sample for each block."""
    return from_blocks(clamped(book.codewords).take(indices, axis=0), grid(shape, BLOCK), MACROBLOCK)


def difference_coefficients(plane: Plane, means: Plane) -> Vectors:
    """The DCT of what the base layer leaves of each block. Magnitudes stay below 2^14."""
    return dct.forward(np.subtract(to_blocks(plane, BLOCK), means.reshape(-1, 1), dtype=np.int32)).astype(
        np.int16
    )


def load(tables: Tables) -> Codebook:
    return {kind: _load_part(tables, kind) for kind in KINDS}


def _load_part(tables: Tables, kind: Kind) -> Part:
    book = Book.load(tables, kind)
    if book.side != MACROBLOCK:
        raise FormatError(f"the codebook is damaged: its table '{kind}.codewords' has the wrong shape")
    weights = table(tables, f"{kind}.weights", np.uint16, (len(WEIGHTINGS), DIMENSION), (1, LARGEST_WEIGHT))
    return Part(book, weights.astype(np.int32))


def train(pictures: Sequence[Raster], options: TrainOptions) -> Tables:
    planes = training_planes(pictures)
    tables: dict[str, NDArray[Any]] = {}
    for number, kind in enumerate(KINDS):
        progress = stage(options.progress, number / len(KINDS), (number + 1) / len(KINDS))
        part = _train_part(planes.of(kind), options, progress)
        tables |= {**part.book.tables(kind), f"{kind}.weights": part.weights.astype(np.uint16)}
    return tables


def _train_part(planes: Sequence[Plane], options: TrainOptions, progress: Progress) -> Part:
    vectors = [mean_vectors(plane) for plane in planes]
    design = lloyd.design(
        np.concatenate(vectors), options.params["size"], start=options.params["start"],
        threads=options.threads, progress=stage(progress, 0, 0.7),
    )  # fmt: skip
    book = Book.from_design(design)
    differences = [
        difference_coefficients(plane, decoded_means(nearest(own, book.codewords), book, plane.shape))
        for plane, own in zip(planes, vectors, strict=True)
    ]
    sample = lloyd.thinned(np.concatenate(differences), WEIGHT_SAMPLE)
    by_deviation = 2 * np.sqrt(np.square(sample, dtype=np.int64).mean(axis=0)) + 1
    steps = np.stack([by_deviation, _trained_steps(sample, by_deviation)])
    progress(1)
    weights = np.rint(LARGEST_WEIGHT * steps / steps.max(axis=1, keepdims=True))
    return Part(book, weights.clip(min=1).astype(np.int32))


def _trained_steps(coefficients: Vectors, steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """Lloyd's iteration on the paper's pyramid, whose codewords can only move by stretching its axes."""
    for _ in range(WEIGHT_ITERATIONS):
        points = lattice.nearest_points(coefficients, np.rint(steps).astype(np.int32), PAPER_RADIUS)
        norms = np.square(points).sum(axis=0)
        fitted = np.multiply(points, coefficients, dtype=np.int64).sum(axis=0) / np.maximum(norms, 1)
        steps = np.where(norms, np.maximum(fitted, 1), steps)
    return steps
