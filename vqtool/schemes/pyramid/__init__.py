"""`pyramid`: Cieplinski and Bober's Gaussian pyramid VQ, with one block size at every resolution.

    level  ->  − the decoded coarser level, doubled  ->  blocks  ->  escape, or nearest codeword

The loop is closed: a level corrects what the decoder has, not what the coarser level should have been.
The four blocks under one coarser block escape together if their residual is below a threshold, which is
what the quality turns. Chroma is at half size, and has a pyramid and books of its own.

There is one layer for each level, from coarse to fine. For each plane it holds a flag for each group of
four blocks, then the indices of the flagged groups' blocks. `docs/format/pyramid.md` has the details.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.flags import read_flags, write_flags
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.errors import FormatError, UsageError
from vqtool.quantizers.lloyd import stage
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
    KINDS,
    PLANE_KINDS,
    Plane,
    check_scales,
    from_planes,
    plane_shapes,
    to_planes,
    training_planes,
)
from vqtool.schemes.pyramid.codebook import MOST_LEVELS, PyramidCodebook
from vqtool.schemes.pyramid.levels import (
    ESCAPE,
    IndexMap,
    Layout,
    gaussian_pyramid,
    quantise,
    reconstruct,
    working_threshold,
)
from vqtool.schemes.pyramid.training import Trainer
from vqtool.transforms.blocks import Shape, bands, grid
from vqtool.transforms.resampling import hold

PAPER_THRESHOLD = 100.0
"""Also that of quality 50."""
QUALITY_PER_OCTAVE = 10


class Pyramid(Scheme[PyramidCodebook]):
    name = "pyramid"
    summary = "Gaussian pyramid VQ with one block size at every level (Cieplinski and Bober)"
    params = (
        Param(
            "sizes",
            "train",
            (256, 256, 256),
            "codewords at each level, from coarse to fine; 0 leaves one uncoded",
            0,
            MOST_CODEWORDS,
            lengths=range(1, MOST_LEVELS + 1),
        ),
        BLOCK,
        Param("upsample", "train", "bilinear", "how a level predicts the next", choices=("hold", "bilinear")),
        Param("joint", "train", 3, "rounds of training the levels together; the paper has 0", 0, 20),
        Param(
            "escapes", "encode", "on", "whether blocks with little residual go uncoded", choices=("on", "off")
        ),
        Param(
            "threshold",
            "encode",
            PAPER_THRESHOLD,
            "four blocks escape below this mean squared residual, in 8-bit steps; a rate flag overrides it",
            0.0,
            65025.0,
        ),
        ENTROPY,
    )
    quality_range = (-30.0, 100.0)

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        sizes, rounds = options.params["sizes"], options.params["joint"]
        layout = Layout(options.params["block"], options.params["upsample"] == "bilinear")
        if not any(sizes):
            raise UsageError("sizes leaves every level uncoded: at least one must be above 0")
        check_room(sum(sizes), layout.side)
        planes = training_planes(pictures, half_chroma=True)
        books = {}
        for kind, span in zip(KINDS, ((0, 0.7), (0.7, 1)), strict=True):
            trainer, progress = (
                Trainer(planes.of(kind), layout, options.threads),
                stage(options.progress, *span),
            )
            separate = trainer.level_by_level(sizes, stage(progress, 0, 0.5))
            books[kind] = trainer.jointly(separate, rounds, stage(progress, 0.5, 1))
        options.progress(1)
        return PyramidCodebook(layout, books).tables()

    def load(self, tables: Tables) -> PyramidCodebook:
        return PyramidCodebook.load(tables)

    def encoder(self, picture: Raster, model: PyramidCodebook, options: EncodeOptions) -> Encoder:
        pyramids = [gaussian_pyramid(plane, model.depth) for plane in to_planes(picture, half_chroma=True)]
        coder = _PictureCoder(picture, pyramids, model, options)

        def encode(quality: float | None) -> Encoding:
            threshold = (options.params["threshold"] or None) if quality is None else _threshold_for(quality)
            return coder.encode(threshold if options.params["escapes"] == "on" else None)

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: PyramidCodebook, scale: int, threads: int
    ) -> Samples:
        check_scales(layers, model.scales)
        if scale >= model.depth:
            raise FormatError("the coded data is damaged: its layers are not those of its codebook")
        planes: list[Plane] = []
        wanted = layers[: model.depth - scale]
        for level, layer in enumerate(wanted):
            planes = _read_level(layer.data, _predict(planes, geometry, model, layer.scale), model, level)
        return _render(planes, geometry, model, wanted[-1].scale, scale)

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        """Even one whose layer is missing, so that a trimmed file reduces as the whole one does."""
        return scale <= max(scales, default=0)

    def codewords(self, model: PyramidCodebook) -> Sequence[NDArray[np.uint8]]:
        return [book.sheet() for kind in KINDS for book in model.books[kind] if book]


def _threshold_for(quality: float) -> float:
    """0 at quality 100, and soon doubling for each 10 below that."""
    at_quality, at_50 = (math.exp2((100 - own) / QUALITY_PER_OCTAVE) - 1 for own in (quality, 50))
    return PAPER_THRESHOLD * at_quality / at_50


@dataclass(frozen=True)
class _PictureCoder:
    picture: Raster
    pyramids: Sequence[Sequence[Plane]]
    codebook: PyramidCodebook
    options: EncodeOptions

    def encode(self, threshold: float | None) -> Encoding:
        """A level that would make the full picture worse, as on a flat one it can, is left empty."""
        geometry, layers = self.picture.geometry, []
        planes: list[Plane] = []
        least_error = math.inf
        for level, scale in enumerate(self.codebook.scales):
            planes, writer = _predict(planes, geometry, self.codebook, scale), BitWriter()
            refined = list(self._write_level(writer, planes, level, threshold))
            error = _squared_error(_render(refined, geometry, self.codebook, scale, 0), self.picture.samples)
            layers.append(Layer(writer.to_bytes() if error <= least_error else b"", scale))
            if error <= least_error:
                planes, least_error = refined, error
        return Encoding(tuple(layers), lambda: from_planes(planes, geometry.peak))

    def _write_level(
        self, writer: BitWriter, predictions: Sequence[Plane], level: int, threshold: float | None
    ) -> Iterator[Plane]:
        """Code each plane's level, and yield what the decoder will make of it."""
        huffman = self.options.params["entropy"] == "huffman"
        for pyramid, prediction, kind in zip(self.pyramids, predictions, PLANE_KINDS, strict=False):
            if book := self.codebook.books[kind][level]:
                own_threshold = working_threshold(threshold, kind, level)
                indices = quantise(pyramid[level], prediction, book, own_threshold, self.options.threads)
                coded = indices != ESCAPE
                write_flags(writer, coded[::2, ::2], runs=huffman)
                write_indices(writer, indices[coded], book.size, book.code, huffman=huffman)
                yield reconstruct(prediction, indices, book)
            else:
                yield prediction


def _read_level(data: bytes, predictions: list[Plane], codebook: PyramidCodebook, level: int) -> list[Plane]:
    if not data:
        return predictions
    reader, planes = BitReader(data), []
    for prediction, kind in zip(predictions, PLANE_KINDS, strict=False):
        book = codebook.books[kind][level]
        planes.append(
            reconstruct(prediction, _read_map(reader, prediction.shape, book), book) if book else prediction
        )
    reader.finish()
    return planes


def _read_map(reader: BitReader, shape: Shape, book: Book) -> IndexMap:
    blocks = grid(shape, book.side)
    groups = grid(blocks, 2)
    coded = hold(read_flags(reader, math.prod(groups)).reshape(groups), blocks)
    indices = np.full(blocks, ESCAPE, np.int32)
    indices[coded] = read_indices(reader, int(np.count_nonzero(coded)), book.size, book.code)
    return indices


def _predict(
    coarser: Sequence[Plane], geometry: Geometry, codebook: PyramidCodebook, scale: int
) -> list[Plane]:
    """The planes at `scale`, from those of the level before, if there is one."""
    shapes = [grid(shape, 1 << scale) for shape in plane_shapes(geometry, half_chroma=True)]
    return [codebook.layout.predict(plane, shape) for plane, shape in zip_longest(coarser, shapes)]


def _render(
    planes: list[Plane], geometry: Geometry, codebook: PyramidCodebook, scale: int, wanted: int
) -> Samples:
    """The picture at the scale `wanted`, from planes at `scale` and nothing finer."""
    for finer in reversed(range(wanted, scale)):
        planes = _predict(planes, geometry, codebook, finer)
    return from_planes(planes, geometry.peak)


def _squared_error(first: Samples, second: Samples) -> int:
    differences = (
        np.subtract(first[band], second[band], dtype=np.int32).ravel() for band in bands(first.shape)
    )
    return sum(int(np.einsum("i,i", values, values, dtype=np.int64)) for values in differences)
