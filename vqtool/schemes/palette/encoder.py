"""A picture to `palette`'s layers: settles its regions once, and then codes it at any quality."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vqtool.caching import cached_property
from vqtool.entropy import exact
from vqtool.schemes.base import EncodeOptions, Encoder, Encoding, Layer, PreviewingEncoder, Raster, Samples
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.palette import regions, sheet
from vqtool.schemes.palette.colours import Histogram, Mapped
from vqtool.schemes.palette.regions import Outline
from vqtool.schemes.palette.sheet import TRELLIS, CodedRegion, window
from vqtool.schemes.trellis import DEFAULT_QUALITY, step_for
from vqtool.transforms.filling import fill_hidden
from vqtool.transforms.resampling import block_means

PRICE_PER_STEP = 0.12
"""The squared error that `trellis` trades for a bit, over its step's square. Both coders pay the same."""
THUMBNAIL_SIDE = 12
THUMBNAIL_COLOURS = 8
THUMBNAIL_QUALITY = 85
TRIAL_QUALITY = 60
TRIAL_PIXELS = 1 << 15
TRIAL_ROWS = 32
BANDING = 2
"""A palette's error in a gradient lies in bands, which show more than `trellis`'s error does."""
REGION_BYTES = 16
"""Its place, its lengths, and its corners in the indices."""


def price_at(quality: float, peak: int) -> float:
    return PRICE_PER_STEP * step_for(quality, peak) ** 2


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
    return Encoding((*_thumbnail(picture, scale), Layer(sheet.NO_COLOURS + stream)), needs_codebook=False)


class _Inset(NamedTuple):
    """A region, ready to be coded."""

    outline: Outline
    encoder: Encoder


class _Draft(NamedTuple):
    """A picture at one quality, before its indices are coded."""

    mapped: Mapped
    fills: list[Encoding]


class PaletteEncoder(PreviewingEncoder):
    def __init__(self, picture: Raster, model: Any, options: EncodeOptions) -> None:
        self.picture, self.model, self.options = picture, model, options
        self.radius: int | None = options.params["radius"]
        wants_regions = options.params["regions"] == "on" and self.radius is None and model is not None
        self.insets = list(self._insets()) if wants_regions else []
        owners = np.zeros(picture.samples.shape[:2], np.uint16) if self.insets else None
        for number, ((box, mask), _) in enumerate(self.insets, 1):
            owners[window(box)][mask] = number  # type: ignore[index]
        self.histogram = Histogram(picture, options.params["colours"], owners)
        self._last: tuple[float, _Draft] | None = None

    def __call__(self, quality: float | None) -> Encoding:
        draft = self._draft(DEFAULT_QUALITY if quality is None else quality)
        coded = [
            CodedRegion(inset.outline.box, fill.version or TRELLIS.version, fill.layers)
            for inset, fill in zip(self.insets, draft.fills, strict=True)
        ]
        full = Layer(_pack(draft.mapped, coded, self.picture.peak, self.options.threads))
        return Encoding((*self._thumbnail, full), lambda: self._paint(draft), needs_codebook=bool(coded))

    def preview(self, quality: float) -> Samples:
        return self._paint(self._draft(quality))

    @cached_property
    def _thumbnail(self) -> tuple[Layer, ...]:
        return _thumbnail(self.picture, thumbnail_scale(self.picture))

    def _draft(self, quality: float) -> _Draft:
        if self._last is None or self._last[0] != quality:
            if self.radius is None:
                mapped = self.histogram.at_price(price_at(quality, self.picture.peak))
            else:
                mapped = self.histogram.within(self.radius)
            self._last = quality, _Draft(mapped, [inset.encoder(quality) for inset in self.insets])
        return self._last[1]

    def _paint(self, draft: _Draft) -> Samples:
        fills = (
            (inset.outline.box, _decoded(fill)) for inset, fill in zip(self.insets, draft.fills, strict=True)
        )
        return sheet.paint(
            draft.mapped.indices, draft.mapped.colours, len(self.insets), fills, self.picture.peak
        )

    def _insets(self) -> Iterator[_Inset]:
        """The proposed regions that cost less than a palette, the largest first while there is room."""
        areas = sorted(
            regions.propose(self.picture), key=lambda outlines: -np.count_nonzero(outlines[0].mask)
        )
        room = sheet.MOST_COVERS * self.picture.samples[..., 0].size
        for outlines in areas[: sheet.MOST_REGIONS]:
            if outlines[0].mask.size <= room and (inset := self._cheapest(outlines)):
                room -= inset.outline.mask.size
                yield inset

    def _cheapest(self, outlines: list[Outline]) -> _Inset | None:
        """By error + price × bits over the whole area, which is the first outline."""
        box, area = outlines[0]
        crop = Raster(box.of(self.picture.samples), self.picture.peak)
        price = price_at(TRIAL_QUALITY, crop.peak)
        best, least = None, _palette_cost(crop, area, price, BANDING)
        for outline in outlines:
            visible = outline.mask[..., None]
            filled = Raster(fill_hidden(crop.samples, visible), crop.peak)
            encoder = TRELLIS.encoder(filled, self.model, replace(self.options, params={}))
            trial = encoder(TRIAL_QUALITY)
            size_bytes = REGION_BYTES + sum(len(layer.data) for layer in trial.layers)
            error = squared_error(crop.samples, np.where(visible, _decoded(trial), crop.samples))
            cost = error + 8 * size_bytes * price + _palette_cost(crop, area & ~outline.mask, price)
            if cost < least:
                best, least = _Inset(outline, encoder), cost
        return best


def _palette_cost(picture: Raster, mask: regions.Mask, price: float, error_weight: float = 1) -> float:
    """Error + price × bits for a palette of the pixels under the mask, judged by some bands of rows."""
    height, width = mask.shape
    rows = np.arange(height) // TRIAL_ROWS % -(-height * width // TRIAL_PIXELS) == 0
    sampled = np.count_nonzero(mask[rows])
    if not sampled:
        return 0
    excerpt = Raster(picture.samples[rows], picture.peak)
    mapped = Histogram(excerpt, sheet.MOST_COLOURS, (~mask[rows]).astype(np.uint16)).at_price(price)
    size_bytes = len(_code_indices(mapped, 1, threads=1)) + mapped.colours.nbytes
    return (error_weight * mapped.squared_error + 8 * size_bytes * price) * np.count_nonzero(mask) / sampled


def _decoded(encoding: Encoding) -> Samples:
    assert encoding.reconstruct is not None
    return encoding.reconstruct()


def _code_indices(mapped: Mapped, region_count: int, threads: int) -> bytes:
    peak = sheet.index_peak(len(mapped.colours), region_count)
    return exact.encode(mapped.indices, peak, model=exact.MATCHING, threads=threads)


def _pack(mapped: Mapped, coded: list[CodedRegion], peak: int, threads: int) -> bytes:
    table = exact.encode(mapped.colours[None], peak)
    return sheet.pack_sheet(table, len(mapped.colours), coded, _code_indices(mapped, len(coded), threads))
