"""Makes the candidate files of one picture with one scheme."""

from dataclasses import replace
from typing import Any

from vqtool.caching import cached_property
from vqtool.codec.codebooks.models import Choice, load_model
from vqtool.codec.decoding.layers import Layers
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.fidelity import compare
from vqtool.codec.parts import depth
from vqtool.codec.parts.sections import Body, pack_body
from vqtool.entropy import exact
from vqtool.formats import vqz
from vqtool.formats.header import Levels
from vqtool.formats.vqz import Chunk, ChunkType
from vqtool.schemes.base import EncodeOptions, Encoder, Encoding, Layer, Raster, Samples, Scheme
from vqtool.transforms.filling import fill_hidden

NO_LAYERS = Encoding((), version=1, needs_codebook=False)
PLACEMENTS_FRAMING_BYTES = 17
"""The chunk's, and the codebook's id."""
LEAST_REFERENCE_SAVING = 0.005
"""The exact coder uses a reference only if it saves well over this share."""


class Candidates:
    def __init__(self, original: Original, choice: Choice | None = None) -> None:
        self.original = original
        self.choice = choice or original.choice
        self.scheme = self.choice.scheme
        self.settings = original.settings

    def reference(self, levels: Levels) -> Samples | None:
        reference = self.original.reference
        return reference.seen_by(self.original.header(levels)) if reference else None

    @cached_property
    def referring(self) -> Scheme[Any] | None:
        """The scheme with the reference, if there is one and it takes it."""
        reference = self.reference(self.original.levels)
        return None if reference is None else self.scheme.with_reference(reference)

    @cached_property
    def raster(self) -> Raster:
        """What the scheme is given."""
        original = self.original
        raster, alpha = original.raster(original.levels), original.channels.alpha
        if alpha is not None and original.frees_hidden and self.scheme.prefers_smooth:
            return Raster(fill_hidden(raster.samples, alpha), raster.peak)
        return raster

    @cached_property
    def encoder(self) -> Encoder:
        choice, settings = self.choice, self.settings
        options = EncodeOptions(choice.params, settings.effort, settings.threads, choice.tune)
        return (self.referring or self.scheme).encoder(
            self.raster, load_model(self.scheme, choice.codebook), options
        )

    def lossy(self, encoding: Encoding) -> Candidate:
        """The scheme's layers and no more."""
        return self.assemble(self.original.levels, encoding)

    def bounded(self, encoding: Encoding, max_error: int) -> Candidate:
        """The scheme's layers, and a residual layer if they leave any sample further off than `max_error`."""
        levels = self.original.levels
        base, bound = self.lossy(encoding).colour(), depth.error_in_levels(max_error, levels)
        is_within = compare(self.raster.samples, base, self.raster.peak).max_error <= bound
        residual = None if is_within else self._code_exactly(self.raster, bound, base)
        return self.assemble(levels, encoding, residual, max_error)

    def direct(self, max_error: int | None) -> Candidate:
        """One layer from the exact coder, with no base or codebook. None is exact, and records no bound."""
        original = self.original
        levels = depth.exact_levels(original.channels.colour, original.depth, max_error or 0)
        bound = depth.error_in_levels(max_error or 0, levels)
        stream = self.exact_stream(levels, bound)
        candidate = self.assemble(levels, NO_LAYERS, stream, max_error)
        header, threads = candidate.header, self.settings.threads

        def colour() -> Samples:
            if not bound:
                return original.raster(levels).samples
            shape = (header.height, header.width, header.coded_channels)
            return exact.decode(stream, shape, levels.span, reference=self.reference(levels), threads=threads)

        return replace(candidate, colour=colour, is_exact=not bound)

    def exact_stream(self, levels: Levels, bound: int = 0, most_bytes: int | None = None) -> bytes:
        """With the reference only if that pays, even for its placements. Empty if it passes `most_bytes`."""
        raster, reference = self.original.raster(levels), self.original.reference
        stream = self._code_exactly(raster, bound, reference=self.reference(levels), most_bytes=most_bytes)
        if not (stream and exact.needs_reference(stream) and reference and reference.placements):
            return stream
        extra_bytes = len(reference.placements) + PLACEMENTS_FRAMING_BYTES
        if self.settings.embed_codebook and self.choice.codebook:
            extra_bytes += len(self.choice.codebook.data)
        if extra_bytes <= LEAST_REFERENCE_SAVING * len(stream):
            return stream
        return self._code_exactly(raster, bound, most_bytes=len(stream) + extra_bytes) or stream

    def assemble(
        self, levels: Levels, encoding: Encoding, residual: bytes | None = None, max_error: int | None = None
    ) -> Candidate:
        original, layers = self.original, encoding.layers
        every_layer = [*layers] if residual is None else [*layers, Layer(residual)]
        refers = (
            self.referring and encoding.needs_reference if layers else exact.needs_reference(residual or b"")
        )
        reference = original.reference if refers else None
        placements = reference.placements if reference else None
        codebook = self.choice.codebook if encoding.needs_codebook or placements else None
        header = replace(
            original.header(levels),
            scheme=self.scheme.name,
            scheme_version=encoding.version or self.scheme.version,
            scales=tuple(layer.scale for layer in every_layer),
            codebook=codebook.id if codebook else None,
            residual=residual is not None,
            max_error=max_error,
        )
        sections = original.alpha.sections(header.scales[: len(layers) or 1]) if original.alpha else {}
        bodies = [pack_body(header, Body(layer.data, sections.get(n))) for n, layer in enumerate(every_layer)]
        chunks = original.chunks
        if placements:
            chunks = (*chunks, Chunk(ChunkType.PLACEMENTS, placements, leading=True))
        if codebook and self.settings.embed_codebook:
            chunks = (Chunk(ChunkType.CODEBOOK, codebook.data, leading=True), *chunks)
        data, threads = vqz.pack(header, bodies, chunks), self.settings.threads

        def decode() -> Samples:
            seen = self.reference(levels) if reference else None
            return Layers(vqz.parse(data), len(every_layer), codebook, threads, reference=seen).colour()

        colour = (residual is None and encoding.reconstruct) or decode
        return Candidate(
            data, header, encoding, colour, max_error == 0, follows=bool(reference and not placements)
        )

    def _code_exactly(
        self,
        raster: Raster,
        bound: int,
        base: Samples | None = None,
        reference: Samples | None = None,
        most_bytes: int | None = None,
    ) -> bytes:
        effort, threads = self.settings.effort, self.settings.threads
        return exact.encode(
            raster.samples,
            raster.peak,
            max_error=bound,
            base=base,
            reference=reference,
            effort=effort,
            most_bytes=most_bytes,
            threads=threads,
        )
