"""The picture as the layers so far give it, and the layer that takes it one level further."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.schemes.base import Geometry, Layer, Samples
from vqtool.schemes.ecvq import details, subbands
from vqtool.schemes.ecvq.codebook import Codebook, Ladder
from vqtool.schemes.ecvq.details import Coded
from vqtool.schemes.ecvq.subbands import ORIENTATIONS
from vqtool.schemes.planes import clamped, from_planes

Low = NDArray[Any]
"""A low band as `int32`, or at level 0 a plane."""
CodedLevel = Sequence[Sequence[Coded | None]]
"""For each plane, for each orientation."""


@dataclass(frozen=True)
class Decoded:
    """Each plane's low band at one level. Encoder and decoder share it."""

    lows: Sequence[Low]
    level: int
    geometry: Geometry
    model: Codebook

    @property
    def subbands(self) -> list[tuple[Ladder, tuple[int, int]]]:
        """The ladder and the shape of each detail band at this level."""
        shapes = subbands.detail_shapes(self.geometry.shape_at(self.level - 1))
        return [(self.model[self.level, own], shape) for own, shape in zip(ORIENTATIONS, shapes, strict=True)]

    @property
    def all_dropped(self) -> CodedLevel:
        return [[None] * len(ORIENTATIONS)] * len(self.lows)

    def read_level(self, layer: Layer) -> CodedLevel:
        reader = BitReader(layer.data)
        coded = [[details.read(reader, *subband) for subband in self.subbands] for _ in self.lows]
        reader.finish()
        return coded

    def write_level(self, coded: CodedLevel, *, huffman: bool) -> Layer:
        writer = BitWriter()
        for plane in coded:
            for own, (ladder, _) in zip(plane, self.subbands, strict=True):
                details.write(writer, own, ladder, huffman=huffman)
        return Layer(writer.to_bytes(), self.level - 1)

    def refined(self, coded: CodedLevel) -> "Decoded":
        lows = [self._synthesised(low, plane) for low, plane in zip(self.lows, coded, strict=True)]
        return replace(self, lows=lows, level=self.level - 1)

    def _synthesised(self, low: Low, plane: Sequence[Coded | None]) -> Low:
        bands = [
            own.band(*subband) if own else None for own, subband in zip(plane, self.subbands, strict=True)
        ]
        finer = subbands.synthesise(low, bands, self.geometry.shape_at(self.level - 1))
        return finer if self.level > 1 else clamped(finer)  # the plane itself needs but half the memory

    def samples(self, scale: int = 0) -> Samples:
        if self.level > scale:
            return self.refined(self.all_dropped).samples(scale)
        planes = [(low + (1 << scale - 1)) >> scale for low in self.lows] if scale else self.lows
        return from_planes(planes, self.geometry.peak)
