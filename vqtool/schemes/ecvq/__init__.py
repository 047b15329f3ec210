"""Entropy-constrained VQ of wavelet subbands, after Hechaichi, Ademovic and Mérigot.

Three levels of `bior4.4` give a coarse band and nine detail bands. Each detail band has trained codebooks,
in which a block takes the codeword with the least error + λ × bits. At the paper's setting level 3 has 2×2
blocks, level 2 has 4×4, and level 1 is dropped. Other rates turn λ over a ladder of codebooks.

    layer 1, for each plane:        the coarse band's mean, step and differences
    layers 2 to 4, one to a level;  for each plane, for HL, LH and HH: the rung (0 drops the band),
                                    and one index for each block
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, damaged
from vqtool.schemes.base import (
    EncodeOptions,
    Encoder,
    Geometry,
    Layer,
    Raster,
    Samples,
    Scheme,
    Tables,
    TrainOptions,
)
from vqtool.schemes.ecvq import coarse, codebook, training
from vqtool.schemes.ecvq.codebook import Codebook
from vqtool.schemes.ecvq.decoded import Decoded
from vqtool.schemes.ecvq.encoder import PictureEncoder
from vqtool.schemes.ecvq.subbands import COARSE_SCALE, LEVELS
from vqtool.schemes.params import Param
from vqtool.schemes.planes import ENTROPY, sheet


class Ecvq(Scheme[Codebook]):
    name = "ecvq"
    summary = "wavelet subbands, each with entropy-constrained codebooks"
    reduces_to_corners = True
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
    quality_range = (0.0, 130.0)  # a smooth picture has bits worth spending below the λ of quality 100
    smooth = True

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        return codebook.store(training.train(pictures, options))

    def load(self, tables: Tables) -> Codebook:
        return codebook.load(tables)

    def encoder(self, picture: Raster, model: Codebook, options: EncodeOptions) -> Encoder:
        return PictureEncoder(picture, model, options).encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Codebook, scale: int, threads: int
    ) -> Samples:
        if len(layers) > 1 + len(LEVELS):
            raise damaged(f"it has {len(layers)} layers, and ecvq has at most {1 + len(LEVELS)}")
        reader = BitReader(layers[0].data)
        lows = [coarse.read(reader, geometry.shape_at(COARSE_SCALE)) for _ in range(geometry.channels)]
        reader.finish()
        decoded = Decoded(lows, COARSE_SCALE, geometry, model)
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
