"""`adaptive`: Vimala, Uma and Senbagam's VQ, whose codebook is made from the picture and travels with it.

    blocks -> every p-th as a seed -> remove near-duplicates -> refine -> nearest codeword

A plain picture has many duplicates among its seeds, so it gets a smaller codebook and shorter indices.
The quality turns both the number of seeds and the threshold for duplicates.

The one layer holds the side of a block and whether the rest is compact or raw. Then come luma's codebook
and indices and, for colour, one codebook and the indices for both chroma planes, which are at half size.
`docs/format.md` has the details.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers.nearest import Vectors, nearest
from vqtool.schemes.adaptive.carried import MOST_CODEWORDS, CarriedBook
from vqtool.schemes.adaptive.design import Recipe, design, papers_seeds, precision
from vqtool.schemes.adaptive.index_map import IndexMap, from_symbols, to_symbols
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
)
from vqtool.schemes.params import Param
from vqtool.schemes.planes import ENTROPY, SPAN, Plane, check_scales, from_planes, plane_shapes, to_planes
from vqtool.transforms.blocks import Shape, from_blocks, grid, to_blocks

SIDE_BITS = 4
PAPER_THRESHOLD = 32
LOWEST_QUALITY = -25.0
"""One codeword."""
CHROMA_SEED_SHARE = 4
FEWEST_CHROMA_SEEDS = 8


class Adaptive(Scheme[None]):
    name = "adaptive"
    summary = "a codebook made from the picture, carried in the file (Vimala, Uma and Senbagam)"
    params = (
        Param(
            "size",
            "encode",
            None,
            "seeds: 256 by default, fewer below 256×256 pixels; a rate flag overrides it",
            1,
            MOST_CODEWORDS,
        ),
        Param(
            "threshold",
            "encode",
            PAPER_THRESHOLD,
            "seeds closer than this sum of 8-bit differences are duplicates; a rate flag overrides it",
            0,
            65535,
        ),
        Param("iterations", "encode", 40, "the most rounds of refinement; 0 keeps the seeds", 0, 1000),
        Param("block", "encode", 4, "the side of a block, in pixels", 1, 1 << SIDE_BITS),
        replace(ENTROPY, help="none writes raw codewords, and indices of a fixed length"),
    )
    quality_range = (LOWEST_QUALITY, 100.0)
    trainable = False

    def load(self, tables: Tables) -> None:
        return None

    def encoder(self, picture: Raster, model: None, options: EncodeOptions) -> Encoder:
        params, geometry = options.params, picture.geometry
        side, compact = params["block"], params["entropy"] == "huffman"
        luma, *chroma = (to_blocks(plane, side) for plane in to_planes(picture, half_chroma=True))
        parts = [luma, np.concatenate(chroma)] if chroma else [luma]
        papers = Recipe(params["size"] or papers_seeds(len(luma)), params["threshold"], params["iterations"])

        def encode(quality: float | None) -> Encoding:
            recipe = papers if quality is None else _recipe_for(quality, luma, papers)
            coded = [
                _quantise(blocks, own, picture.peak, compact, options.threads)
                for blocks, own in zip(parts, (recipe, _for_chroma(recipe)), strict=False)
            ]
            return Encoding(
                (Layer(_write(coded, geometry, side, compact)),), lambda: _render(coded, geometry, side)
            )

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: None, scale: int, threads: int
    ) -> Samples:
        check_scales(layers, [0])
        reader = BitReader(layers[0].data)
        side, compact = reader.read(SIDE_BITS) + 1, bool(reader.read(1))
        coded = []
        for rows, columns in _map_shapes(geometry, side):
            book = CarriedBook.read(reader, side, compact)
            symbols = read_indices(reader, rows * columns, book.size + compact).reshape(rows, columns)
            coded.append(_Part(book, from_symbols(symbols, book.size) if compact else symbols))
        reader.finish()
        return _render(coded, geometry, side)


@dataclass(frozen=True)
class _Part:
    """Luma, or both chroma planes with the second's blocks below the first's."""

    book: CarriedBook
    indices: IndexMap


def _recipe_for(quality: float, blocks: Vectors, given: Recipe) -> Recipe:
    """Seeds grow by a steady factor, up to as many as there can be. The threshold is the paper's at 50.

    They are grown by splitting, since what spaced blocks give does not rise steadily with their number.
    """
    most = min(len(blocks), MOST_CODEWORDS)
    seeds = round(most ** ((quality - LOWEST_QUALITY) / (100 - LOWEST_QUALITY)))
    return replace(
        given,
        start="split",
        seeds=seeds,
        threshold=PAPER_THRESHOLD * (100 - quality) / 50 * blocks.shape[1] / 16,
    )


def _for_chroma(recipe: Recipe) -> Recipe:
    """Chroma varies less than luma, but each of its samples serves four pixels."""
    seeds = max(recipe.seeds // CHROMA_SEED_SHARE, min(recipe.seeds, FEWEST_CHROMA_SEEDS))
    return replace(recipe, seeds=seeds, threshold=recipe.threshold / 2)


def _quantise(blocks: Vectors, recipe: Recipe, peak: int, compact: bool, threads: int) -> _Part:
    made = design(blocks, recipe, threads)
    book = CarriedBook.rounded(
        made.codewords, precision(made, len(blocks), peak) if compact else min(peak, SPAN)
    )
    indices = nearest(blocks, book.codewords, threads=threads)
    if not compact:
        return _Part(book, indices)
    used = np.bincount(indices, minlength=book.size) > 0
    return _Part(replace(book, levels=book.levels[used]), (np.cumsum(used, dtype=np.int32) - 1).take(indices))


def _map_shapes(geometry: Geometry, side: int) -> list[Shape]:
    luma, *chroma = (grid(shape, side) for shape in plane_shapes(geometry, half_chroma=True))
    return [luma, (2 * chroma[0][0], chroma[0][1])] if chroma else [luma]


def _write(parts: Sequence[_Part], geometry: Geometry, side: int, compact: bool) -> bytes:
    writer = BitWriter()
    writer.write(side - 1, SIDE_BITS)
    writer.write(compact, 1)
    for part, shape in zip(parts, _map_shapes(geometry, side), strict=True):
        part.book.write(writer, compact)
        symbols = to_symbols(part.indices.reshape(shape), part.book.size) if compact else part.indices
        write_indices(writer, symbols, part.book.size + compact, huffman=compact)
    return writer.to_bytes()


def _render(parts: Sequence[_Part], geometry: Geometry, side: int) -> Samples:
    luma, *chroma = (part.book.codewords.take(part.indices.ravel(), axis=0) for part in parts)
    blocks = [luma, *np.split(chroma[0], 2)] if chroma else [luma]
    shapes = plane_shapes(geometry, half_chroma=True)
    planes: list[Plane] = [from_blocks(own, shape, side) for own, shape in zip(blocks, shapes, strict=True)]
    return from_planes(planes, geometry.peak)
