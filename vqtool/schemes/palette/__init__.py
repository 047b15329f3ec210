"""For screenshots, drawings and scans: a codebook of colours, and indices coded by matching.

Each of the picture's colours goes to one codeword, so flat areas stay flat and what repeats still repeats.
The exact coder then finds those repeats. Photographs and gradients within the page, which a palette would
band, are regions: `trellis` codes each, and an index of its own marks the pixels that it fills.
With a reference, one more index marks the pixels that are as they are there.

    first layer     a thumbnail, as a sheet of a few colours
    second layer    the picture, as a sheet: its regions, its colours, and an index for each pixel

`sheet` is the bitstream and its decoding, `colours` the codebook's design, `regions` the search for
photographs and gradients, `insets` their trial, `unchanged` what is left to a reference, and `encoder` the
order of the work.
"""

from collections.abc import Sequence
from typing import Any

from vqtool.schemes.base import (
    EncodeOptions,
    Encoder,
    Geometry,
    Layer,
    Raster,
    Region,
    Samples,
    Scheme,
    Tables,
)
from vqtool.schemes.palette.sheet import MOST_COLOURS, TRELLIS, decode_sheet
from vqtool.schemes.params import Param
from vqtool.schemes.trellis import DEFAULT_QUALITY
from vqtool.transforms.resampling import enlarged


class Palette(Scheme[Any]):
    """Its model is `trellis`'s, or None for a file that has no regions."""

    name = "palette"
    summary = "a codebook of colours and a matching coder; for screenshots, drawings and scans"
    params = (
        Param("colours", "encode", MOST_COLOURS, "the most colours in the codebook", 1, MOST_COLOURS),
        Param(
            "regions", "encode", "on", "code photographs and gradients with trellis", choices=("on", "off")
        ),
        Param("region_quality", "encode", None, "the quality of those, if not the palette's", 0.0, 100),
    )
    quality_range = (-60.0, 220.0)
    default_quality = DEFAULT_QUALITY
    smooth = True
    trainable = False
    prefers_smooth = False
    borrows = TRELLIS.name

    def __init__(self, reference: Samples | None = None) -> None:
        self.reference = reference

    def with_reference(self, reference: Samples) -> "Palette":
        return Palette(reference)

    def load(self, tables: Tables) -> Any:
        return None

    def encoder(self, picture: Raster, model: Any, options: EncodeOptions) -> Encoder:
        from vqtool.schemes.palette.encoder import PaletteEncoder

        return PaletteEncoder(picture, model, options, self.reference)

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Any, scale: int, threads: int
    ) -> Samples:
        whole = Region(0, 0, *geometry.shape_at(scale)[::-1])
        return self.decode_region(layers, geometry, model, scale, whole, threads)

    def decode_region(
        self,
        layers: Sequence[Layer],
        geometry: Geometry,
        model: Any,
        scale: int,
        region: Region,
        threads: int,
    ) -> Samples:
        """Each layer stands alone, so only the last is read."""
        last = layers[-1]
        height, width = geometry.shape_at(last.scale)
        own = Geometry(width, height, geometry.channels, geometry.peak)
        if last.scale == scale:
            return decode_sheet(last.data, own, model, region, threads, None if scale else self.reference)
        small = decode_sheet(last.data, own, model, Region(0, 0, width, height), threads)
        return region.of(enlarged(small, geometry.shape_at(scale), last.scale - scale))

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        """The full picture's block means are far better than the thumbnail."""
        return scale <= scales[-1]

    def layers_for(self, scale: int, scales: Sequence[int]) -> int:
        return len(scales)
