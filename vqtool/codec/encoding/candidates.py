"""Makes the candidate files of one picture with one scheme."""

from dataclasses import replace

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
from vqtool.schemes.base import EncodeOptions, Encoder, Encoding, Layer, Raster, Samples
from vqtool.transforms.filling import fill_hidden

NO_LAYERS = Encoding((), version=1, needs_codebook=False)


class Candidates:
    def __init__(self, original: Original, choice: Choice | None = None) -> None:
        self.original = original
        self.choice = choice or original.choice
        self.scheme = self.choice.scheme
        self.settings = original.settings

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
        return self.scheme.encoder(self.raster, load_model(self.scheme, choice.codebook), options)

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
        reference = original.reference.seen_by(original.header(levels)) if original.reference else None
        stream = self._code_exactly(original.raster(levels), bound, reference=reference)
        candidate = self.assemble(levels, NO_LAYERS, stream, max_error)
        header, threads = candidate.header, self.settings.threads

        def colour() -> Samples:
            if not bound:
                return original.raster(levels).samples
            shape = (header.height, header.width, header.coded_channels)
            return exact.decode(stream, shape, levels.span, reference=reference, threads=threads)

        return replace(candidate, colour=colour, is_exact=not bound, follows=exact.needs_reference(stream))

    def assemble(
        self, levels: Levels, encoding: Encoding, residual: bytes | None = None, max_error: int | None = None
    ) -> Candidate:
        original, layers = self.original, encoding.layers
        every_layer = [*layers] if residual is None else [*layers, Layer(residual)]
        codebook = self.choice.codebook if encoding.needs_codebook else None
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
        if codebook and self.settings.embed_codebook:
            chunks = (Chunk(ChunkType.CODEBOOK, codebook.data, leading=True), *chunks)
        data, threads = vqz.pack(header, bodies, chunks), self.settings.threads

        def decode() -> Samples:
            return Layers(vqz.parse(data), len(every_layer), codebook, threads).colour()

        return Candidate(
            data, header, encoding, (residual is None and encoding.reconstruct) or decode, max_error == 0
        )

    def _code_exactly(
        self, raster: Raster, bound: int, base: Samples | None = None, reference: Samples | None = None
    ) -> bytes:
        effort, threads = self.settings.effort, self.settings.threads
        return exact.encode(
            raster.samples,
            raster.peak,
            max_error=bound,
            base=base,
            reference=reference,
            effort=effort,
            threads=threads,
        )
