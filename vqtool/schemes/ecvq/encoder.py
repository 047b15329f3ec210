"""Codes one picture at any quality, at a given λ, or at the paper's own setting."""

from collections.abc import Mapping

from vqtool.entropy.bits import BitWriter
from vqtool.schemes.base import EncodeOptions, Encoding, Layer, Raster
from vqtool.schemes.ecvq import coarse, details, subbands
from vqtool.schemes.ecvq.allocation import Allocator, lambda_at
from vqtool.schemes.ecvq.codebook import SQUARED_GREY_LEVEL, Codebook
from vqtool.schemes.ecvq.decoded import Decoded
from vqtool.schemes.ecvq.details import Coded, Option
from vqtool.schemes.ecvq.subbands import COARSE_SCALE, LEVELS, ORIENTATIONS
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.planes import GREY_LEVEL, to_planes
from vqtool.threads import thread_map

PAPER_STEP = 16

Place = tuple[int, int, str]
"""A detail band's plane, level and orientation."""
Choices = Mapping[Place, Option]
"""A band that is missing is dropped."""


class PictureEncoder:
    def __init__(self, picture: Raster, model: Codebook, options: EncodeOptions) -> None:
        self.picture, self.model, self.options = picture, model, options
        self.huffman = options.params["entropy"] == "huffman"
        planes = thread_map(subbands.analyse, to_planes(picture), options.threads)
        self.coarse_bands = [coarse.Coarse(plane.coarse) for plane in planes]
        self.bands = {
            (number, level, orientation): (band, model[level, orientation])
            for number, plane in enumerate(planes)
            for level, bands in zip(LEVELS, plane.details, strict=True)
            for orientation, band in zip(ORIENTATIONS, bands, strict=True)
            if level > 1 or options.params["level1"] != "drop"
        }
        self.allocator = Allocator(list(self.bands.values()), options.threads)

    def encode(self, quality: float | None) -> Encoding:
        lagrangian = self.options.params["lambda"] if quality is None else lambda_at(quality)
        if lagrangian is None:
            papers = {
                place: details.papers_option(*band) for place, band in self.bands.items() if place[1] > 1
            }
            return self._with(papers, None)
        chosen = (
            self.allocator.at_lambda(lagrangian) if quality is None else self.allocator.at_quality(quality)
        )
        return self._with(dict(zip(self.bands, chosen, strict=True)), lagrangian)

    def _with(self, choices: Choices, lagrangian: float | None) -> Encoding:
        writer = BitWriter()
        lows = [
            coarse.write(writer, band, self._step(band, lagrangian), huffman=self.huffman)
            for band in self.coarse_bands
        ]
        layers = [Layer(writer.to_bytes(), COARSE_SCALE)]
        decoded = Decoded(lows, COARSE_SCALE, self.picture.geometry, self.model)
        error = squared_error(self.picture.samples, decoded.samples())
        for level in LEVELS:
            coded = [
                [self._quantise((plane, level, orientation), choices) for orientation in ORIENTATIONS]
                for plane in range(len(lows))
            ]
            if level == 1 and not any(map(any, coded)):
                break
            refined = decoded.refined(coded)
            trial_error = squared_error(self.picture.samples, refined.samples())
            # Clipping, or a picture unlike the training set, can undo the gain.
            helps = trial_error <= error
            layers.append(decoded.write_level(coded if helps else decoded.all_dropped, huffman=self.huffman))
            decoded, error = (
                (refined, trial_error) if helps else (decoded.refined(decoded.all_dropped), error)
            )
        layers[-1] = Layer(layers[-1].data)
        return Encoding(tuple(layers), decoded.samples)

    def _step(self, band: coarse.Coarse, lagrangian: float | None) -> int:
        given = self.options.params["step"]
        if given or lagrangian is None:
            return round(GREY_LEVEL * float(given or PAPER_STEP))
        return band.best_step(SQUARED_GREY_LEVEL * lagrangian)

    def _quantise(self, place: Place, choices: Choices) -> Coded | None:
        if place not in choices:
            return None
        return details.quantise(*self.bands[place], choices[place], self.options.threads)
