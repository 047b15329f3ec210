"""`lbg`: full search over square blocks, with a codebook by Linde, Buzo and Gray. The papers' baseline.

    planes -> blocks -> nearest codeword -> indices -> Huffman code

Luma has one book, and the two chroma planes, at half size, share another. At a lower quality the search
minimises error + λ × bits, which favours the codewords that the picture uses most. Indices of fixed
length cannot gain from that, so they use only the first part of the book instead.

The one layer holds a number, how often the books are halved, and then each plane's indices in raster
order. `docs/format.md` has the details.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, width_for
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers import lloyd
from vqtool.quantizers.nearest import Vectors, ideal_bits, nearest, rate_penalties
from vqtool.quantizers.progress import stage
from vqtool.schemes.base import (
    EncodeOptions,
    Encoder,
    Encoding,
    Geometry,
    Layer,
    Raster,
    Samples,
    Scheme,
    Tables,
    TrainOptions,
)
from vqtool.schemes.books import BLOCK, MOST_CODEWORDS, Book, check_room
from vqtool.schemes.params import Param
from vqtool.schemes.planes import (
    ENTROPY,
    GREY_LEVEL,
    HALF_CHROMA_WEIGHTS,
    KINDS,
    PLANE_KINDS,
    Kind,
    check_scales,
    from_planes,
    plane_shapes,
    to_planes,
    training_planes,
)
from vqtool.transforms.blocks import from_blocks, grid, to_blocks

Books = Mapping[Kind, Book]

MOST_HALVINGS = width_for(MOST_CODEWORDS)
HEAVIEST_WEIGHT = 600.0
"""λ at quality 0, in squared 8-bit steps per pixel for one bit per block."""
WEIGHT_OCTAVES = 8
SHARE_ITERATIONS = 6
SHARE_BLOCKS = 8192
"""How often each codeword is chosen at some λ is estimated from this many blocks."""


class Lbg(Scheme[Books]):
    name = "lbg"
    summary = "full search over blocks; the papers' baseline"
    params = (
        Param("size", "train", 256, "codewords in the codebook", 1, MOST_CODEWORDS),
        BLOCK,
        Param(
            "start",
            "train",
            "split",
            "the first codebook: grown by splitting, or evenly spaced training blocks",
            choices=("split", "spaced"),
        ),
        ENTROPY,
    )
    quality_range = (-25.0, 100.0)

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        size, side, start = (options.params[key] for key in ("size", "block", "start"))
        check_room(size, side)
        planes = training_planes(pictures, half_chroma=True)
        tables: Tables = {}
        for kind, span in zip(KINDS, ((0, 0.7), (0.7, 1)), strict=True):
            blocks = np.concatenate([to_blocks(plane, side) for plane in planes.of(kind)])
            progress = stage(options.progress, *span)
            design = lloyd.design(blocks, size, start=start, threads=options.threads, progress=progress)
            tables = {**tables, **Book.from_design(design).tables(kind)}
        return tables

    def load(self, tables: Tables) -> Books:
        return {kind: Book.load(tables, kind) for kind in KINDS}

    def encoder(self, picture: Raster, model: Books, options: EncodeOptions) -> Encoder:
        geometry, huffman = picture.geometry, options.params["entropy"] == "huffman"
        planes = [
            _Blocks(to_blocks(plane, model[kind].side), model[kind], HALF_CHROMA_WEIGHTS[kind])
            for plane, kind in zip(to_planes(picture, half_chroma=True), PLANE_KINDS, strict=False)
        ]

        def encode(quality: float | None) -> Encoding:
            shortfall = 0 if quality is None else 1 - quality / 100
            weight = _rate_weight(shortfall) if huffman else 0
            halvings = 0 if huffman else round(min(shortfall, 1) * max(width_for(model["luma"].size) - 1, 0))
            indices = [plane.quantise(weight, halvings, options.threads) for plane in planes]
            writer = BitWriter()
            writer.write_number(halvings)
            for plane, own in zip(planes, indices, strict=True):
                write_indices(writer, own, _in_use(plane.book, halvings), plane.book.code, huffman=huffman)
            return Encoding((Layer(writer.to_bytes()),), lambda: _reconstruct(indices, geometry, model))

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Books, scale: int, threads: int
    ) -> Samples:
        check_scales(layers, [0])
        reader = BitReader(layers[0].data)
        halvings = reader.read_number(most=MOST_HALVINGS)
        indices = []
        for shape, kind in zip(plane_shapes(geometry, half_chroma=True), PLANE_KINDS, strict=False):
            book = model[kind]
            rows, columns = grid(shape, book.side)
            indices.append(read_indices(reader, rows * columns, _in_use(book, halvings), book.code))
        reader.finish()
        return _reconstruct(indices, geometry, model)

    def codewords(self, model: Books) -> Sequence[NDArray[np.uint8]]:
        return [model[kind].sheet() for kind in KINDS]


@dataclass(frozen=True)
class _Blocks:
    """One plane, ready to be searched."""

    vectors: Vectors
    book: Book
    importance: int

    def quantise(self, weight: float, halvings: int, threads: int) -> NDArray[np.int32]:
        codewords = self.book.codewords[: _in_use(self.book, halvings)]
        rate_weight = weight * codewords.shape[1] * GREY_LEVEL**2 / self.importance
        penalties = _penalties(self.vectors, codewords, rate_weight) if weight else None
        return nearest(self.vectors, codewords, penalties, threads=threads)


def _rate_weight(shortfall: float) -> float:
    """λ grows from 0 at full quality, soon by a steady factor for each step."""
    return HEAVIEST_WEIGHT * (math.exp2(WEIGHT_OCTAVES * shortfall) - 1) / (math.exp2(WEIGHT_OCTAVES) - 1)


def _penalties(vectors: Vectors, codewords: Vectors, rate_weight: float) -> NDArray[np.int64]:
    """λ × bits. The bits depend on the choices and the choices on the bits, so the two take turns."""
    sample = lloyd.thinned(vectors, SHARE_BLOCKS)
    penalties = np.zeros(len(codewords), np.int64)
    for _ in range(SHARE_ITERATIONS):
        counts = np.bincount(nearest(sample, codewords, penalties), minlength=len(codewords))
        penalties = rate_penalties(ideal_bits(counts), rate_weight)
    return penalties


def _in_use(book: Book, halvings: int) -> int:
    """Splitting adds each codeword after its parent, so the first part of a book spans all of it."""
    return -(-book.size >> halvings)


def _reconstruct(indices: Sequence[NDArray[np.int32]], geometry: Geometry, books: Books) -> Samples:
    shapes = plane_shapes(geometry, half_chroma=True)
    planes = [
        from_blocks(books[kind].codewords.take(own, axis=0), shape, books[kind].side)
        for own, shape, kind in zip(indices, shapes, PLANE_KINDS, strict=False)
    ]
    return from_planes(planes, geometry.peak)
