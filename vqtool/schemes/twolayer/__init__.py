"""Two-layer VQ, after Mihalík, Gladišová and Michalčin.

The base layer codes the means of 4×4 blocks, four at a time, by full search: a picture at a quarter of the
size. The enhancement layer takes what is left of each block through the DCT, and codes it as a point on a
weighted 16-dimensional pyramid of radius K, whose index is computed and not looked up.

    base, for each plane:         one index for each 8×8 macroblock
    enhancement, for each plane:  K (0 ends the plane), the gain, then either which weights stretch the
                                  one pyramid or each block's own radius, and then each block's index
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, damaged
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers import lattice
from vqtool.quantizers.nearest import Vectors, nearest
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
from vqtool.schemes.books import MOST_CODEWORDS
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.params import Param, Params
from vqtool.schemes.planes import (
    ENTROPY,
    GREY_LEVEL,
    PLANE_KINDS,
    Plane,
    clamped,
    from_planes,
    sheet,
    to_planes,
)
from vqtool.schemes.twolayer import codebook, enhancement
from vqtool.schemes.twolayer.codebook import BLOCK, MACROBLOCK, Codebook, Part
from vqtool.schemes.twolayer.enhancement import DIMENSION, LARGEST_RADIUS, WEIGHTINGS, Enhancement
from vqtool.transforms import dct
from vqtool.transforms.blocks import bands, from_blocks, grid
from vqtool.transforms.resampling import hold

BASE_SCALE = 2

COARSEST_STEP, FINEST_STEP = 400, 1.5
"""In grey levels, at qualities 0 and 100. The finest keeps any block's radius within `LARGEST_RADIUS`."""
WIDEST_RADIUS = 64
"""At quality 100, where all blocks have one radius."""
MIDDLE_QUALITY = 50


class TwoLayer(Scheme[Codebook]):
    name = "twolayer"
    summary = "block means by full search, then the rest on a pyramid of lattice points"
    params = (
        Param("size", "train", 256, "codewords in the base layer", 1, MOST_CODEWORDS),
        Param("start", "train", "split", "how the first codewords are found", choices=("split", "spaced")),
        Param("bits", "encode", 0.5625, "n: K is the largest with N(16, K) <= 2^(16n)", 0.0, 9.0),
        Param("radius", "encode", None, "K, in place of bits; a rate flag overrides both", 0, LARGEST_RADIUS),
        Param(
            "radii", "encode", None, "one K for all blocks, or one for each; each if a rate is asked for",
            choices=("one", "each"),
        ),
        Param(
            "weights", "encode", "best", "the pyramid's axes, where all blocks have one K",
            choices=("best", *WEIGHTINGS),
        ),
        ENTROPY,
    )  # fmt: skip
    smooth = True

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        return codebook.train(pictures, options)

    def load(self, tables: Tables) -> Codebook:
        return codebook.load(tables)

    def encoder(self, picture: Raster, model: Codebook, options: EncodeOptions) -> Encoder:
        geometry, huffman = picture.geometry, options.params["entropy"] == "huffman"
        writer, bases, differences = BitWriter(), [], []
        for plane, kind in zip(to_planes(picture), PLANE_KINDS, strict=False):
            part = model[kind]
            indices = nearest(codebook.mean_vectors(plane), part.book.codewords, threads=options.threads)
            write_indices(writer, indices, part.book.size, part.book.code, huffman=huffman)
            bases.append(_Base(part, codebook.decoded_means(indices, part.book, plane.shape)))
            differences.append(codebook.difference_coefficients(plane, bases[-1].means))
        base_layer = Layer(writer.to_bytes(), BASE_SCALE)
        nothing: list[Enhancement | None] = [None] * len(bases)
        base_error = squared_error(picture.samples, _reconstruct(bases, nothing, geometry))

        def encode(quality: float | None) -> Encoding:
            enhancements = _enhance(bases, differences, options.params, quality)
            decoded = _reconstruct(bases, enhancements, geometry)
            if squared_error(picture.samples, decoded) > base_error:
                enhancements, decoded = nothing, _reconstruct(bases, nothing, geometry)
            writer = BitWriter()
            for own in enhancements:
                enhancement.write(writer, own, huffman=huffman)
            return Encoding((base_layer, Layer(writer.to_bytes())), lambda: decoded)

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Codebook, scale: int, threads: int
    ) -> Samples:
        if len(layers) > 2:
            raise damaged(f"it has {len(layers)} layers, and twolayer has 2")
        reader = BitReader(layers[0].data)
        bases = [_read_base(reader, model[kind], geometry) for kind in PLANE_KINDS[: geometry.channels]]
        reader.finish()
        if scale == BASE_SCALE:
            return from_planes([base.means for base in bases], geometry.peak)
        if len(layers) == 1:
            return _reconstruct(bases, [None] * len(bases), geometry)
        reader = BitReader(layers[1].data)
        enhancements = [enhancement.read(reader, base.means.size) for base in bases]
        reader.finish()
        return _reconstruct(bases, enhancements, geometry)

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        return scale in (0, BASE_SCALE)

    def codewords(self, model: Codebook) -> Sequence[NDArray[np.uint8]]:
        """The base layer's codewords, and the 512 blocks that the paper's pyramid stands for."""
        points = lattice.all_points(DIMENSION, codebook.PAPER_RADIUS)
        shapes = dct.inverse(points * model["luma"].weights[0])
        return [*(part.book.sheet() for part in model.values()), sheet(shapes, BLOCK)]


@dataclass(frozen=True)
class _Base:
    """A plane as the base layer leaves it."""

    part: Part
    means: Plane


def _read_base(reader: BitReader, part: Part, geometry: Geometry) -> _Base:
    shape = geometry.shape_at(0)
    indices = read_indices(reader, math.prod(grid(shape, BLOCK * MACROBLOCK)), part.book.size, part.book.code)
    return _Base(part, codebook.decoded_means(indices, part.book, shape))


def _enhance(
    bases: Sequence[_Base], differences: Sequence[Vectors], params: Params, quality: float | None
) -> list[Enhancement | None]:
    if (params["radii"] or ("one" if quality is None else "each")) == "each":
        share = (MIDDLE_QUALITY if quality is None else quality) / 100
        step = GREY_LEVEL * COARSEST_STEP * (FINEST_STEP / COARSEST_STEP) ** share
        return [enhancement.on_own_pyramids(coefficients, step) for coefficients in differences]
    radius = _luma_radius(params, quality)
    weightings = [number for number, name in enumerate(WEIGHTINGS) if params["weights"] in (name, "best")]
    return [
        enhancement.on_one_pyramid(coefficients, base.part.weights, weightings, own)
        for base, coefficients, own in zip(
            bases, differences, (radius, radius // 2, radius // 2), strict=False
        )
    ]


def _luma_radius(params: Params, quality: float | None) -> int:
    if quality is not None:
        return round(math.pow(WIDEST_RADIUS + 1, quality / 100)) - 1
    if params["radius"] is not None:
        return int(params["radius"])
    return lattice.largest_radius(DIMENSION, DIMENSION * params["bits"])


def _reconstruct(
    bases: Sequence[_Base], enhancements: Sequence[Enhancement | None], geometry: Geometry
) -> Samples:
    shape = geometry.shape_at(0)
    planes = [
        from_blocks(_enhanced_blocks(base, own), shape, BLOCK) if own else hold(base.means, shape, BLOCK)
        for base, own in zip(bases, enhancements, strict=True)
    ]
    return from_planes(planes, geometry.peak)


def _enhanced_blocks(base: _Base, own: Enhancement) -> Vectors:
    steps, means = own.steps(base.part.weights), base.means.ravel()
    blocks = np.empty_like(own.points)
    for band in bands(blocks.shape):
        # numpy broadcasts slowly over rows this short, so both operands are written out in full.
        points = own.points[band]
        samples = dct.inverse(np.tile(steps, (len(points), 1)) * points)
        blocks[band] = clamped(samples + means[band].repeat(DIMENSION).reshape(samples.shape))
    return blocks
