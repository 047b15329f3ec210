"""`pyramid`: Cieplinski and Bober's Gaussian pyramid VQ, with one block size at every resolution.

    level  ->  − the decoded coarser level, doubled  ->  blocks  ->  escape, or nearest codeword

The loop is closed: a level corrects what the decoder has, not what the coarser level should have been.
The four blocks under one coarser block escape together if their residual is below a threshold, which is
what the quality turns. Chroma is at half size, and has a pyramid and books of its own.

There is one layer for each level, from coarse to fine. For each plane it holds a flag for each group of
four blocks, then the indices of the flagged groups' blocks. `docs/format.md` has the details.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import UsageError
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
from vqtool.schemes.books import BLOCK, MOST_CODEWORDS, check_room
from vqtool.schemes.params import Param
from vqtool.schemes.planes import ENTROPY, KINDS, to_planes, training_planes
from vqtool.schemes.pyramid.codebook import MOST_LEVELS, PyramidCodebook
from vqtool.schemes.pyramid.layers import PictureCoder, decode_layers
from vqtool.schemes.pyramid.levels import Layout, gaussian_pyramid
from vqtool.schemes.pyramid.training import Trainer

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
            trainer = Trainer(planes.of(kind), layout, options.threads)
            progress = stage(options.progress, *span)
            separate = trainer.level_by_level(sizes, stage(progress, 0, 0.5))
            books[kind] = trainer.jointly(separate, rounds, stage(progress, 0.5, 1))
        options.progress(1)
        return PyramidCodebook(layout, books).tables()

    def load(self, tables: Tables) -> PyramidCodebook:
        return PyramidCodebook.load(tables)

    def encoder(self, picture: Raster, model: PyramidCodebook, options: EncodeOptions) -> Encoder:
        pyramids = [gaussian_pyramid(plane, model.depth) for plane in to_planes(picture, half_chroma=True)]
        coder = PictureCoder(picture, pyramids, model, options)

        def encode(quality: float | None) -> Encoding:
            threshold = (options.params["threshold"] or None) if quality is None else _threshold_for(quality)
            return coder.encode(threshold if options.params["escapes"] == "on" else None)

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: PyramidCodebook, scale: int, threads: int
    ) -> Samples:
        return decode_layers(layers, geometry, model, scale)

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        """Even one whose layer is missing, so that a trimmed file reduces as the whole one does."""
        return scale <= max(scales, default=0)

    def codewords(self, model: PyramidCodebook) -> Sequence[NDArray[np.uint8]]:
        return [book.sheet() for kind in KINDS for book in model.books[kind] if book]


def _threshold_for(quality: float) -> float:
    """0 at quality 100, and soon doubling for each 10 below that."""
    at_quality, at_50 = (math.exp2((100 - own) / QUALITY_PER_OCTAVE) - 1 for own in (quality, 50))
    return PAPER_THRESHOLD * at_quality / at_50
