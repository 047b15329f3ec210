"""A picture to `palette`'s layers: settles its regions once, and then codes it at any quality."""

from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from vqtool.caching import cached_property
from vqtool.entropy import exact
from vqtool.schemes.base import EncodeOptions, Encoding, Layer, PreviewingEncoder, Raster, Region, Samples
from vqtool.schemes.palette import sheet
from vqtool.schemes.palette.colours import Histogram, Mapped, price_at
from vqtool.schemes.palette.insets import decoded, find_insets
from vqtool.schemes.palette.sheet import TRELLIS, CodedRegion
from vqtool.schemes.palette.unchanged import unchanged
from vqtool.schemes.trellis import DEFAULT_QUALITY
from vqtool.transforms.resampling import block_means

THUMBNAIL_SIDE = 12
THUMBNAIL_COLOURS = 8
THUMBNAIL_QUALITY = 85


def thumbnail_scale(picture: Raster) -> int:
    """The coarsest at which the longer side is still THUMBNAIL_SIDE. It is 0 for a picture that small."""
    return max(((max(picture.samples.shape[:2]) - 1) // (THUMBNAIL_SIDE - 1)).bit_length() - 1, 0)


def _thumbnail(picture: Raster, scale: int) -> tuple[Layer, ...]:
    """The layer that opens a file, unless the scale is 0."""
    if not scale:
        return ()
    samples: Any = picture.samples
    small = Raster(block_means(samples, 1 << scale), picture.peak)
    mapped = Histogram(small, THUMBNAIL_COLOURS).at_price(price_at(THUMBNAIL_QUALITY, picture.peak))
    return (Layer(_pack(mapped, [], picture.peak, threads=1), scale),)


def exact_encoding(picture: Raster, stream: bytes, scale: int) -> Encoding:
    """The exact coder's stream of a picture, behind a thumbnail of this scale."""
    return Encoding(
        (*_thumbnail(picture, scale), Layer(sheet.NO_COLOURS + stream)),
        needs_codebook=False,
        needs_reference=exact.needs_reference(stream),
    )


class _Draft(NamedTuple):
    """A picture at one quality, before its indices are coded."""

    mapped: Mapped
    fills: list[Encoding]


class PaletteEncoder(PreviewingEncoder):
    def __init__(
        self, picture: Raster, model: Any, options: EncodeOptions, reference: Samples | None = None
    ) -> None:
        self.picture, self.options = picture, options
        self.region_quality: float | None = options.params["region_quality"]
        self.insets = []
        if options.params["regions"] == "on" and model is not None:
            self.insets = find_insets(
                picture, lambda inset: TRELLIS.encoder(inset, model, replace(options, params={}))
            )
        masks = []
        self.kept: list[tuple[Region, Samples]] = []
        """The reference as a region, if any pixels are left to it."""
        if reference is not None and (same := unchanged(picture.samples, reference)).any():
            self.insets = [
                each for each in self.insets if (each.outline.mask > same[each.outline.box.window]).any()
            ]
            whole = Region(0, 0, picture.geometry.width, picture.geometry.height)
            self.kept, masks = [(whole, reference)], [(whole, same)]
        masks[:0] = (inset.outline[:2] for inset in self.insets)
        owners = np.zeros(picture.samples.shape[:2], np.uint16) if masks else None
        for number, (box, mask) in enumerate(masks, 1):
            owners[box.window][mask] = number  # type: ignore[index]
        self.histogram = Histogram(picture, options.params["colours"], owners, len(masks))
        self._last: tuple[float, _Draft] | None = None

    def __call__(self, quality: float | None) -> Encoding:
        draft = self._draft(DEFAULT_QUALITY if quality is None else quality)
        coded = [
            CodedRegion(inset.outline.box, fill.version or TRELLIS.version, fill.layers)
            for inset, fill in zip(self.insets, draft.fills, strict=True)
        ]
        full = Layer(_pack(draft.mapped, coded, self.picture.peak, self.options.threads))
        return Encoding(
            (*self._thumbnail, full),
            lambda: self._paint(draft),
            needs_codebook=bool(coded),
            needs_reference=bool(self.kept),
        )

    def preview(self, quality: float) -> Samples:
        return self._paint(self._draft(quality))

    @cached_property
    def _thumbnail(self) -> tuple[Layer, ...]:
        return _thumbnail(self.picture, thumbnail_scale(self.picture))

    def _draft(self, quality: float) -> _Draft:
        if self._last is None or self._last[0] != quality:
            mapped = self.histogram.at_price(price_at(quality, self.picture.peak))
            of_regions = quality if self.region_quality is None else self.region_quality
            self._last = quality, _Draft(mapped, [inset.coder(of_regions) for inset in self.insets])
        return self._last[1]

    def _paint(self, draft: _Draft) -> Samples:
        fills = (
            (inset.outline.box, decoded(fill)) for inset, fill in zip(self.insets, draft.fills, strict=True)
        )
        return sheet.paint(
            draft.mapped.indices,
            draft.mapped.colours,
            self.histogram.region_count,
            chain(fills, self.kept),
            self.picture.peak,
        )


def _pack(mapped: Mapped, coded: list[CodedRegion], peak: int, threads: int) -> bytes:
    table = exact.encode(mapped.colours[None], peak)
    return sheet.pack_sheet(table, len(mapped.colours), coded, mapped.coded_indices(threads))
