"""The default scheme: wavelet subbands, a trellis quantiser, and a codebook conditioned on what is known.

The picture is turned to its own colour axes and split by the 9/7 wavelet down to one pixel. Levels are
coded from coarse to fine, each in strips. Within a strip, small networks predict each coefficient's mean
and spread from what has been decoded around it; that moves its codewords and picks their code lengths.
A trellis search then quantises a whole pass of residuals as one vector.

A codebook of version 2 is tuned for the eye. It codes opponent colours in place of those axes, gives each
subband a step of its own, and makes the step coarser where contrast hides errors.

    first layer     step, colour axes, the one pixel; then a stream for each level up to a thumbnail
    later layers    a stream for each strip of one level, which doubles the resolution

The coder is `native/core/trellis/`, which `coder` calls. `training` makes its codebooks.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.schemes.base import (
    EncodeOptions,
    Encoder,
    Encoding,
    Geometry,
    Layer,
    Raster,
    Region,
    Samples,
    Scheme,
    Tables,
    TrainOptions,
)
from vqtool.schemes.params import Param
from vqtool.schemes.trellis import coder
from vqtool.schemes.trellis.coder import EYE_VERSION, PSNR_VERSION, Model

DEFAULT_QUALITY = 70


EYE_STEPS = (
    (-120, 8000),
    (0, 60),
    (30, 33.5),
    (50, 20),
    (70, 10.1),
    (80, 6.1),
    (90, 2.7),
    (100, 0.8),
    (270, 0.003),
)
"""Qualities and their steps. From 30 to 90, a photograph scores about its quality in SSIMULACRA 2."""


def step_for(quality: float, peak: int) -> float:
    """The quantiser's step, in samples. It halves with every 20 of quality.

    Deep pictures are viewed through narrow windows, so past 8 bits it grows more slowly than the peak.
    """
    depth = peak / 255
    return float(210 * 2 ** (-quality / 20) * min(depth, depth**0.43))


def eye_step_for(quality: float, peak: int) -> float:
    """The same for the eye, in 256ths of the range of lightness. A deep picture looks no different."""
    qualities, steps = zip(*EYE_STEPS, strict=True)
    return math.exp(np.interp(quality, qualities, [math.log(step) for step in steps]))


STEP_FOR = {PSNR_VERSION: step_for, EYE_VERSION: eye_step_for}


class Trellis(Scheme[Model]):
    name = "trellis"
    summary = "wavelet subbands, trellis quantisation and a trained predictor; the smallest files"
    version = EYE_VERSION
    params = (
        Param("rounds", "train", 90, "rounds of coding the pictures and refitting the codebook", 1, 10_000),
    )
    reduces_to_corners = True
    quality_range = (-120.0, 270.0)
    default_quality = DEFAULT_QUALITY
    smooth = True
    training_pixels = 60_000_000
    refines_built_in = True

    def __init__(self, stated_version: int | None = None, reference: Samples | None = None) -> None:
        self.stated_version, self.reference = stated_version, reference

    def at_version(self, version: int) -> "Trellis":
        return Trellis(version, self.reference)

    def with_reference(self, reference: Samples) -> "Trellis":
        return Trellis(self.stated_version, np.require(reference, requirements="C"))

    def tables_version(self, tables: Tables) -> int:
        return coder.version_of(tables)

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        from vqtool.schemes.trellis.training.collection import train_on_collection

        return train_on_collection(pictures, options, STEP_FOR[coder.version_of(options.built_in or {})])

    def load(self, tables: Tables) -> Model:
        return coder.load_model(tables, self.stated_version)

    def encoder(self, picture: Raster, model: Model, options: EncodeOptions) -> Encoder:
        from vqtool.schemes.trellis.axes import UNTURNED, fit_axes

        axes = fit_axes(picture.samples) if model.version == PSNR_VERSION else UNTURNED

        def encode(quality: float | None) -> Encoding:
            step = STEP_FOR[model.version](DEFAULT_QUALITY if quality is None else quality, picture.peak)
            layers, decoded = coder.encode(picture, model, step, axes, options.threads, self.reference)
            return Encoding(layers, lambda: decoded, model.version)

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Model, scale: int, threads: int
    ) -> Samples:
        whole = Region(0, 0, *reversed(geometry.shape_at(scale)))
        return self.decode_region(layers, geometry, model, scale, whole, threads)

    def decode_region(
        self,
        layers: Sequence[Layer],
        geometry: Geometry,
        model: Model,
        scale: int,
        region: Region,
        threads: int,
    ) -> Samples:
        if self.stated_version not in (None, model.version):
            raise FormatError("the file is damaged: it is of another version of trellis than its codebook")
        return coder.decode(layers, geometry, model, scale, region, threads, self.reference)

    def codewords(self, model: Model) -> Sequence[NDArray[np.uint8]]:
        from vqtool.schemes.trellis.training.network import draw_filters
        from vqtool.schemes.trellis.training.tables import PredictorKey, predictors_in

        return draw_filters(predictors_in(model.tables)[PredictorKey(0, 0)])
