"""Entropy-constrained VQ of wavelet subbands, after Hechaichi, Ademovic and Mérigot.

Three levels of `bior4.4` give a coarse band and nine detail bands. Each detail band has trained codebooks,
in which a block takes the codeword with the least error + λ × bits. At the paper's setting level 3 has 2×2
blocks, level 2 has 4×4, and level 1 is dropped. Other rates turn λ over a ladder of codebooks.

    layer 1, for each plane:        the coarse band's mean, step and differences
    layers 2 to 4, one to a level;  for each plane, for HL, LH and HH: the rung (0 drops the band),
                                    and one index for each block
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, damaged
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
from vqtool.schemes.ecvq import coarse, codebook, details, subbands, training
from vqtool.schemes.ecvq.codebook import SQUARED_GREY_LEVEL, Codebook, Ladder
from vqtool.schemes.ecvq.details import Coded
from vqtool.schemes.ecvq.subbands import LEVELS, ORIENTATIONS, Band, Subbands
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.params import Param
from vqtool.schemes.planes import ENTROPY, GREY_LEVEL, from_planes, sheet, to_planes
from vqtool.threads import thread_map
from vqtool.transforms import wavelet

COARSE_SCALE = len(LEVELS)
LARGEST_LAMBDA, SMALLEST_LAMBDA = 20_000, 2
"""At qualities 0 and 100."""
PAPER_STEP = 16

CodedLevel = Sequence[Sequence[Coded | None]]
"""For each plane, for each orientation."""


class Ecvq(Scheme[Codebook]):
    name = "ecvq"
    summary = "wavelet subbands, each with entropy-constrained codebooks"
    params = (
        Param("size", "train", 256, "codewords that each design starts from", 1, codebook.LARGEST_SIZE),
        Param(
            "rates", "train", training.PAPER_ENTROPIES,
            "bits a coefficient that slope search aims at: HL, LH and HH of level 3, then of level 2",
            0.001, 3.0, lengths=range(6, 7),
        ),
        Param("lambda", "encode", None, "one λ for all subbands; a rate flag overrides it", 1.0, 1e6),
        Param("step", "encode", None, "the coarse band's step; 16, or as suits a given λ", 1.0, 4000.0),
        Param(
            "level1", "encode", "auto", "code level 1 where a rate or λ makes it worth its bits, or never",
            choices=("auto", "drop"),
        ),
        ENTROPY,
    )  # fmt: skip
    smooth = True

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        return codebook.store(training.train(pictures, options))

    def load(self, tables: Tables) -> Codebook:
        return codebook.load(tables)

    def encoder(self, picture: Raster, model: Codebook, options: EncodeOptions) -> Encoder:
        planes = thread_map(subbands.analyse, to_planes(picture), options.threads)
        coarse_bands = [coarse.Coarse(plane.coarse) for plane in planes]

        def encode(quality: float | None) -> Encoding:
            lagrangian = options.params["lambda"]
            if quality is not None:
                lagrangian = LARGEST_LAMBDA * (SMALLEST_LAMBDA / LARGEST_LAMBDA) ** (quality / 100)
            return _Attempt(picture, coarse_bands, planes, model, options, lagrangian).encode()

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Codebook, scale: int, threads: int
    ) -> Samples:
        if len(layers) > 1 + len(LEVELS):
            raise damaged(f"it has {len(layers)} layers, and ecvq has at most {1 + len(LEVELS)}")
        reader = BitReader(layers[0].data)
        lows = [coarse.read(reader, geometry.shape_at(COARSE_SCALE)) for _ in range(geometry.channels)]
        reader.finish()
        decoded = _Decoded(lows, COARSE_SCALE, geometry, model)
        for layer in layers[1 : 1 + COARSE_SCALE - scale]:
            decoded = decoded.refined(decoded.read_level(layer))
        return decoded.samples(scale)

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        return scale <= COARSE_SCALE

    def layers_for(self, scale: int, scales: Sequence[int]) -> int:
        return max(1, min(len(scales), 1 + COARSE_SCALE - scale))

    def codewords(self, model: Codebook) -> Sequence[NDArray[np.uint8]]:
        """Each subband's first rung, at the contrast that its codewords have in the picture."""
        return [
            sheet(ladder[0].codewords >> level - 1, ladder[0].side) for (level, _), ladder in model.items()
        ]


@dataclass(frozen=True)
class _Decoded:
    """What the layers so far give: each plane's low band at one level. Encoder and decoder share it."""

    lows: Sequence[wavelet.Plane]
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

    def refined(self, coded: CodedLevel) -> "_Decoded":
        shape, lows = self.geometry.shape_at(self.level - 1), []
        for low, plane in zip(self.lows, coded, strict=True):
            bands = [
                own.band(*subband) if own else None for own, subband in zip(plane, self.subbands, strict=True)
            ]
            lows.append(subbands.synthesise(low, bands, shape))
        return replace(self, lows=lows, level=self.level - 1)

    def samples(self, scale: int = 0) -> Samples:
        if self.level > scale:
            return self.refined(self.all_dropped).samples(scale)
        planes = [(low + (1 << scale - 1)) >> scale for low in self.lows] if scale else self.lows
        return from_planes(planes, self.geometry.peak)


@dataclass(frozen=True)
class _Attempt:
    """One encoding, at a λ in the paper's units, or at the paper's own setting for None."""

    picture: Raster
    coarse_bands: Sequence[coarse.Coarse]
    planes: Sequence[Subbands]
    model: Codebook
    options: EncodeOptions
    lagrangian: float | None

    def encode(self) -> Encoding:
        writer = BitWriter()
        lows = [
            coarse.write(writer, own, self._step(own), huffman=self._huffman) for own in self.coarse_bands
        ]
        layers = [Layer(writer.to_bytes(), COARSE_SCALE)]
        decoded = _Decoded(lows, COARSE_SCALE, self.picture.geometry, self.model)
        samples = decoded.samples()
        error = squared_error(self.picture.samples, samples)
        for number, level in enumerate(LEVELS):
            coded: CodedLevel = [self._quantise(plane.details[number], level) for plane in self.planes]
            if level == 1 and not any(map(any, coded)):
                break
            refined = decoded.refined(coded)
            trial = refined.samples()
            if (trial_error := squared_error(self.picture.samples, trial)) <= error:
                samples, error = trial, trial_error
            else:  # clipping, or a picture unlike the training set, has undone the gain
                coded = decoded.all_dropped
                refined = decoded.refined(coded)
            layers.append(Layer(self._pack(coded, level), level - 1))
            decoded = refined
        layers[-1] = Layer(layers[-1].data)
        return Encoding(tuple(layers), lambda: samples)

    @property
    def _huffman(self) -> bool:
        return bool(self.options.params["entropy"] == "huffman")

    def _step(self, band: coarse.Coarse) -> int:
        given = self.options.params["step"]
        if given or self.lagrangian is None:
            return round(GREY_LEVEL * float(given or PAPER_STEP))
        return band.best_step(SQUARED_GREY_LEVEL * self.lagrangian)

    def _quantise(self, bands: Sequence[Band], level: int) -> list[Coded | None]:
        if level == 1 and (self.lagrangian is None or self.options.params["level1"] == "drop"):
            return [None] * len(bands)
        pairs = [(band, self.model[level, own]) for band, own in zip(bands, ORIENTATIONS, strict=True)]
        if self.lagrangian is None:
            return [details.with_papers_rung(*pair, self.options.threads) for pair in pairs]
        rate_weight = SQUARED_GREY_LEVEL * self.lagrangian
        return [details.with_best_rung(*pair, rate_weight, self.options.threads) for pair in pairs]

    def _pack(self, coded: CodedLevel, level: int) -> bytes:
        writer = BitWriter()
        for plane in coded:
            for own, orientation in zip(plane, ORIENTATIONS, strict=True):
                details.write(writer, own, self.model[level, orientation], huffman=self._huffman)
        return writer.to_bytes()
