"""A file's layers to samples: the scheme's, then the residual layer and alpha."""

from typing import Any, cast

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.parts import channels, metadata
from vqtool.codec.parts.reference import Reference
from vqtool.codec.parts.sections import read_body
from vqtool.errors import FormatError
from vqtool.formats.header import Header
from vqtool.formats.vqb import Codebook
from vqtool.formats.vqz import ChunkType, Container
from vqtool.images.picture import Meaning
from vqtool.schemes.base import Geometry, Layer, Region, Samples


def layers_for_scale(header: Header, count: int, scale: int) -> int | None:
    """How many of the first `count` layers give a reduced picture. None if it is made from the full one."""
    scales = header.scales[: min(count, header.scheme_layers)]
    if not scale or not scales:
        return None
    scheme = models.reader_of(header)
    return scheme.layers_for(scale, scales) if scheme.has_scale(scale, scales) else None


class Layers:
    """The first `count` layers of a file, which are sound.

    Of a stack's frame, `reference` is the frame before: all of it for a scheme's layers, and for the exact
    coder's alone the part that `exact.tiles` gives for the region.
    `known` is its own colour, if that has been decoded for the next frame's sake.
    """

    def __init__(
        self,
        container: Container,
        count: int,
        codebook: Codebook | None,
        threads: int,
        *,
        reference: Samples | None = None,
        known: Reference | None = None,
    ) -> None:
        self.container = container
        self.count = count
        self.codebook = codebook
        self.threads = threads
        self.reference = reference
        self.known = known

    def samples(self, scale: int, region: Region) -> Samples:
        """The pixels at `scale` that a region of the full-size picture touches."""
        header = self.container.header
        if (needed := layers_for_scale(header, self.count, scale)) is not None:
            part = region.at_scale(scale)
            return channels.merge(header, self._base(needed, scale, part), self._alpha(scale, part))
        blocks = region.at_scale(scale).enlarged(scale, header.shape_at(0))
        samples = channels.merge(header, self.colour(blocks), self._alpha(0, blocks))
        has_alpha = header.codes_alpha and Meaning.EXTRA_BAND not in metadata.meaning_of(self.container)
        return reduced(samples, has_alpha, scale)

    def colour(self, region: Region | None = None) -> Samples:
        """The coded values at full size."""
        header = self.container.header
        region = region or Region(0, 0, header.width, header.height)
        if self.known and self.count == len(header.scales):
            return self.known.within(region)
        if self.count <= header.scheme_layers:
            return self._base(self.count, 0, region)
        from vqtool.entropy import exact

        shape = (header.height, header.width, header.coded_channels)
        cover = Region(*exact.cover(shape, region))
        base = self._base(header.scheme_layers, 0, cover) if header.scheme_layers else None
        reference = None if header.scheme_layers else self._reference(Region(*exact.tiles(shape, region)))
        residual = read_body(header, self.container.layers[self.count - 1]).colour
        return exact.decode(
            residual,
            shape,
            header.levels.span,
            base=base,
            reference=reference,
            region=region,
            threads=self.threads,
        )

    def _base(self, count: int, scale: int, region: Region) -> Samples:
        header, bodies = self.container.header, self.container.layers
        layers = [Layer(read_body(header, bodies[n]).colour, header.scales[n]) for n in range(count)]
        geometry = Geometry(header.width, header.height, header.coded_channels, header.levels.span)
        model = models.load_model(models.stated_scheme(header.scheme, header.scheme_version), self.codebook)
        reader = models.reader_of(header)
        if (reference := self._reference(Region(0, 0, header.width, header.height))) is not None:
            if (referring := reader.with_reference(reference)) is None:
                raise FormatError(
                    f"the file is damaged: it has a reference, which {header.scheme} cannot take"
                )
            reader = referring
        coded = reader.decode_region(layers, geometry, model, scale, region, self.threads)
        if coded.shape != (region.height, region.width, geometry.channels):
            raise FormatError(
                f"the file is damaged: its layers give {header.scheme} a picture of the wrong size"
            )
        return coded

    def _reference(self, part: Region) -> Samples | None:
        if self.reference is not None or (body := self.container.chunk(ChunkType.PLACEMENTS)) is None:
            return self.reference
        if self.codebook is None:
            raise FormatError("the file is damaged: it places templates, and names no codebook")
        from vqtool.codec.templates.composing import compose

        header = self.container.header
        return compose(body, self.codebook, header, part, self.threads).seen_by(header)

    def _alpha(self, scale: int, region: Region) -> Samples | None:
        header = self.container.header
        if not header.codes_alpha:
            return None
        from vqtool.codec.parts.alpha import decode_alpha

        bodies = (read_body(header, layer) for layer in self.container.layers[: self.count])
        return decode_alpha(
            header, [body.alpha for body in bodies if body.alpha], scale, region, self.threads
        )


def reduced(samples: Any, has_alpha: bool, scale: int) -> Samples:
    """At 1/2^scale of each side. What alpha hides does not tint its neighbours."""
    if not scale:
        return cast(Samples, samples)
    from vqtool.transforms.resampling import block_means

    factor = 2**scale
    if not has_alpha:
        return block_means(samples, factor)
    from vqtool.transforms.filling import weighted_means

    colour, alpha = samples[..., :-1], samples[..., -1:]
    return cast(Samples, np.dstack([weighted_means(colour, alpha, factor), block_means(alpha, factor)]))
