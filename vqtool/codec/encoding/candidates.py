"""One picture on its way to a file: its parts, and the candidate files that a rate search weighs."""

import math
from dataclasses import dataclass, replace

from vqtool.caching import cached_property
from vqtool.codec.codebooks.models import Choice, load_model
from vqtool.codec.decoding.layers import Layers
from vqtool.codec.fidelity import compare
from vqtool.codec.parts import channels, depth, metadata
from vqtool.codec.parts.alpha import AlphaCoder, fill_hidden
from vqtool.codec.parts.sections import Body, pack_body
from vqtool.codec.settings import EncodeSettings
from vqtool.entropy import exact
from vqtool.formats import vqz
from vqtool.formats.header import MAX_SAMPLE, Header, Levels
from vqtool.formats.vqz import Chunk, ChunkType
from vqtool.images.picture import Picture
from vqtool.schemes.base import EncodeOptions, Encoder, Encoding, Layer, Raster, Samples


@dataclass(frozen=True)
class Candidate:
    """A whole file."""

    data: bytes
    header: Header
    layers: tuple[Layer, ...]
    """Those of the scheme."""
    psnr: float | None = None
    """None until it is measured, and infinite for an exact file."""


class Candidates:
    """Does once what every candidate file of a picture shares, and only when a candidate needs it."""

    def __init__(self, picture: Picture, choice: Choice, settings: EncodeSettings) -> None:
        self.samples = picture.samples
        self.choice = choice
        self.scheme = choice.scheme
        self.settings = settings
        self.depth = depth.depth_of(picture, settings.bits, choice.codebook)
        self.channels = channels.split(picture.samples, self.depth.peak)
        self.has_extra_band = picture.has_extra_band
        self.chunks = metadata.to_chunks(picture.metadata)
        self.alpha = None
        if self.channels.alpha is not None:
            self.alpha = AlphaCoder(self.channels.alpha, self.depth.peak, settings.effort, settings.threads)

    @classmethod
    def of_raster(cls, raster: Raster, choice: Choice, settings: EncodeSettings) -> "Candidates":
        """For trials on samples that are already coded values, and are to reach the scheme as they are."""
        bits = 16 if raster.peak == MAX_SAMPLE else None  # a picture cannot state that peak by itself
        return cls(Picture(raster.samples, stated_peak=raster.peak), choice, replace(settings, bits=bits))

    @property
    def pixels(self) -> int:
        return int(self.samples.shape[0] * self.samples.shape[1])

    @cached_property
    def levels(self) -> Levels:
        return depth.lossy_levels(self.channels.colour, self.depth)

    @cached_property
    def raster(self) -> Raster:
        """What the scheme is given."""
        coded = depth.to_levels(self.channels.colour, self.levels)
        # A bound or a floor covers every sample, the hidden ones too.
        covers_all = self.settings.max_error is not None or self.settings.psnr is not None
        if self.channels.alpha is not None and not (covers_all or self.has_extra_band):
            coded = fill_hidden(coded, self.channels.alpha)
        return Raster(coded, self.levels.span)

    @cached_property
    def encoder(self) -> Encoder:
        options = EncodeOptions(self.choice.params, self.settings.effort, self.settings.threads)
        return self.scheme.encoder(self.raster, load_model(self.scheme, self.choice.codebook), options)

    def lossy(self, encoding: Encoding, measure: bool = False) -> Candidate:
        """The scheme's layers and no more."""
        candidate = self._assemble(self.levels, encoding)
        return self._measured(candidate, self._reconstruct(encoding)) if measure else candidate

    def bounded(self, encoding: Encoding, max_error: int) -> Candidate:
        """The scheme's layers, and a residual layer if they leave any sample further off than `max_error`."""
        base = self._reconstruct(encoding)
        bound = depth.error_in_levels(max_error, self.levels)
        is_within = compare(self.raster.samples, base, self.raster.peak).max_error <= bound
        residual = None if is_within else self._code_exactly(self.raster, bound, base)
        return self._assemble(self.levels, encoding, residual, max_error)

    def direct(self, max_error: int | None) -> Candidate:
        """One layer from the exact coder, with no base or codebook. None is exact, and records no bound."""
        levels = depth.exact_levels(self.channels.colour, self.depth, max_error or 0)
        raster = Raster(depth.to_levels(self.channels.colour, levels), levels.span)
        bound = depth.error_in_levels(max_error or 0, levels)
        candidate = self._assemble(
            levels, Encoding((), version=1), self._code_exactly(raster, bound, None), max_error
        )
        return candidate if bound else replace(candidate, psnr=math.inf)

    def measured(self, candidate: Candidate) -> Candidate:
        """The candidate with its PSNR, which takes a decode if it is not known yet."""
        if candidate.psnr is not None:
            return candidate
        if candidate.header.max_error == 0:
            return replace(candidate, psnr=math.inf)
        container = vqz.parse(candidate.data)
        coded = Layers(container, len(container.layers), self.choice.codebook, self.settings.threads).colour()
        return self._measured(candidate, coded)

    def _measured(self, candidate: Candidate, coded: Samples) -> Candidate:
        decoded = channels.merge(candidate.header, coded, self.channels.alpha)
        psnr = compare(self.samples, decoded, self.depth.peak).psnr
        return replace(candidate, psnr=math.inf if psnr is None else psnr)

    def _reconstruct(self, encoding: Encoding) -> Samples:
        if encoding.reconstruct is not None:
            return encoding.reconstruct()
        model = load_model(self.scheme, self.choice.codebook)
        reader = self.scheme.at_version(encoding.version or self.scheme.version)
        return reader.decode(encoding.layers, self.raster.geometry, model, 0, self.settings.threads)

    def _code_exactly(self, raster: Raster, bound: int, base: Samples | None) -> bytes:
        effort, threads = self.settings.effort, self.settings.threads
        return exact.encode(
            raster.samples, raster.peak, max_error=bound, base=base, effort=effort, threads=threads
        )

    def _assemble(
        self,
        levels: Levels,
        encoding: Encoding,
        residual: bytes | None = None,
        max_error: int | None = None,
    ) -> Candidate:
        layers = encoding.layers
        every_layer = [*layers] if residual is None else [*layers, Layer(residual)]
        codebook = self.choice.codebook if layers else None
        height, width, channel_count = self.samples.shape
        header = Header(
            scheme=self.scheme.name,
            scheme_version=encoding.version or self.scheme.version,
            width=width,
            height=height,
            channels=channel_count,
            sample_bits=8 * self.samples.itemsize,
            peak=self.depth.peak,
            levels=levels,
            scales=tuple(layer.scale for layer in every_layer),
            codebook=codebook.id if codebook else None,
            residual=residual is not None,
            max_error=max_error,
            grey_as_rgb=self.channels.grey_as_rgb,
            opaque=self.channels.opaque,
        )
        sections = self.alpha.sections(header.scales[: len(layers) or 1]) if self.alpha else {}
        bodies = [pack_body(header, Body(layer.data, sections.get(n))) for n, layer in enumerate(every_layer)]
        chunks = self.chunks
        if codebook and self.settings.embed_codebook:
            chunks = (Chunk(ChunkType.CODEBOOK, codebook.data, leading=True), *chunks)
        return Candidate(vqz.pack(header, bodies, chunks), header, tuple(layers))
