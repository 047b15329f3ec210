"""A whole picture as one layer for each level, and back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.flags import read_flags, write_flags
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.errors import FormatError
from vqtool.schemes.base import EncodeOptions, Encoding, Geometry, Layer, Raster, Samples
from vqtool.schemes.books import Book
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.planes import PLANE_KINDS, Plane, check_scales, from_planes, plane_shapes
from vqtool.schemes.pyramid.codebook import PyramidCodebook
from vqtool.schemes.pyramid.levels import ESCAPE, IndexMap, quantise, reconstruct, working_threshold
from vqtool.transforms.blocks import Shape, grid
from vqtool.transforms.resampling import hold


@dataclass(frozen=True)
class PictureCoder:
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
            error = squared_error(_render(refined, geometry, self.codebook, scale, 0), self.picture.samples)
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


def decode_layers(
    layers: Sequence[Layer], geometry: Geometry, codebook: PyramidCodebook, scale: int
) -> Samples:
    check_scales(layers, codebook.scales)
    if scale >= codebook.depth:
        raise FormatError("the coded data is damaged: its layers are not those of its codebook")
    planes: list[Plane] = []
    wanted = layers[: codebook.depth - scale]
    for level, layer in enumerate(wanted):
        planes = _read_level(layer.data, _predict(planes, geometry, codebook, layer.scale), codebook, level)
    return _render(planes, geometry, codebook, wanted[-1].scale, scale)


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
