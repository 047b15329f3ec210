"""Keeps `--update` from replacing a `.vqz` with a poorer picture that was made from it.

A derived name has the date of its `.vqz`, and is skipped. This is for one that was named, copied or touched.
What `decode` wrote is known for certain, by writing it again. Another program's copy is judged by its look.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from vqtool.batch import updates
from vqtool.batch.attempts import collected_warnings
from vqtool.batch.headers import first_picture
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding import views
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import ImageError, VqError
from vqtool.formats import vqz
from vqtool.formats.header import MAX_SCALE, MAX_SIDE, Header
from vqtool.images import likeness
from vqtool.images.colour import for_display, to_rgb
from vqtool.images.kinds import OutputFormat, format_of_extension
from vqtool.images.output_samples import as_held_by
from vqtool.images.picture import Picture
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture
from vqtool.schemes.base import Region
from vqtool.storage import files

QUALITIES = range(101)
FEWEST_NEIGHBOURS, NEIGHBOURS_TIMES_SIDE = 3, 2048
"""The error does not fall with every step of quality, least of all in a small picture. So a search may end
this far from the right one."""
NEARLY_LEAST = 1.25
"""Lossy coding blurs, so a copy may be a little nearer to fewer layers than to those it was made from."""


def refuse_rendering(
    picture: Picture,
    source: str,
    data: bytes,
    output: str,
    places: Places,
    settings: DecodeSettings,
    frames: int = 1,
) -> None:
    """Raise if `picture`, which was read from `source` and coded as `data`, is a poorer form of `output`.

    A stack of so many `frames` is judged by its first.
    """
    updates.check_replacement(output, data, frames)  # its reasons are plainer, and cost no decoding
    lack = None
    # Nothing was made from a file that does not decode.
    with suppress(VqError), files.opened(Path(output)) as file:
        if (older := first_picture(file)) != data:
            archive = _Archive(older, Places(places.given, Path(output)), settings)
            lack = archive.lack_of(picture, format_of_extension(Path(source).suffix), data)
    if lack:
        raise updates.refusal(output, f"holds this same picture with more {lack}")


class _Archive:
    def __init__(self, data: bytes, places: Places, settings: DecodeSettings) -> None:
        self.data, self.places, self.settings = data, places, replace(settings, partial=True)
        self.container = vqz.parse(data)
        self.whole = decode_picture(data, self.settings, places)

    def lack_of(self, picture: Picture, format: OutputFormat | None, new: bytes) -> str | None:
        """What this holds that the picture, or its `new` file, does not. None for another picture."""
        shape, least_distance = picture.samples.shape[:2], math.inf
        for view in _with_conversions(chain(self._views(shape), self._fitted(shape))):
            if view.samples.shape[:2] != shape:
                if _is_region_of(picture, view, format):
                    return "pixels"
                continue
            is_near = likeness.is_near(picture, view)
            written = _as_written(view, format) if is_near else None
            if view is self.whole and np.array_equal(view.samples, picture.samples):
                return self._lack_beside_samples(picture, written, new)
            if any(each and np.array_equal(each.samples, picture.samples) for each in (view, written)):
                return "detail"
            if is_near and format and format.takes_quality:
                distance = likeness.distance(picture, view)
                least_distance = min(least_distance, distance)
                if distance <= NEARLY_LEAST * least_distance and _is_written_from(picture, view, format):
                    return "detail"
        bound = None if self.container.fault else updates.bound_of(self.container.header)
        picture, whole = to_rgb(picture), to_rgb(self.whole)
        if shape == whole.samples.shape[:2]:
            # Without a bound, the original too differs from this file by noise.
            return "detail" if bound is not None and likeness.is_noisy_copy(picture, whole, bound) else None
        return "pixels" if likeness.is_smaller_copy(picture, whole) else None

    def _views(self, shape: tuple[int, ...]) -> Iterator[Picture]:
        """Whatever `--reduce` and `--layers` give, down to this height and width."""
        header = self.container.header
        for reduce in _reductions(header, shape):
            for layers in range(len(header.scales), 0, -1):
                if (reduce, layers) == (0, len(header.scales)):
                    yield self.whole
                else:
                    settings = replace(self.settings, layers=layers, reduce=reduce)
                    yield decode_picture(self.data, settings, self.places)

    def _fitted(self, shape: tuple[int, ...]) -> Iterator[Picture]:
        """Whatever `--fit` gives of this height and width. Either may have been the limit."""
        (height, width), header = shape, self.container.header
        whole = Region(0, 0, header.width, header.height)
        for fit in (width, MAX_SIDE), (MAX_SIDE, height):
            settings = replace(self.settings, fit=fit)
            if views.is_shrunk(whole, settings) and views.size_of(whole, settings) == (width, height):
                yield decode_picture(self.data, settings, self.places)
                return

    def _lack_beside_samples(self, picture: Picture, written: Picture | None, new: bytes) -> str | None:
        own = self.whole.metadata
        # A part that only differs may have been edited, unless `decode` would have left it just so.
        is_unedited = written is not None and written.metadata == picture.metadata
        if is_unedited and own.lacking_in(picture.metadata):
            return "metadata"
        if any(part and not getattr(picture.metadata, name) for name, part in vars(own).items()):
            return "metadata"
        again = decode_picture(new, self.settings, self.places)
        if not np.array_equal(again.samples, picture.samples):
            return "detail"
        return "metadata" if self.whole.stated_peak and again.peak != self.whole.peak else None


def _reductions(header: Header, shape: tuple[int, ...]) -> Iterator[int]:
    for reduce in range(MAX_SCALE + 1):
        height, width = header.shape_at(reduce)
        if height < shape[0] or width < shape[1]:
            return
        yield reduce
        if (height, width) == shape:
            return


def _with_conversions(pictures: Iterator[Picture]) -> Iterator[Picture]:
    """Each, and then its other colours, if it has any: RGB for YCbCr, and what `--strip` makes of it."""
    for picture in pictures:
        yield picture
        if (rgb := to_rgb(picture)) is not picture:
            yield rgb
        if (stripped := for_display(rgb)).samples is not rgb.samples:
            yield stripped


def _is_region_of(picture: Picture, view: Picture, format: OutputFormat | None) -> bool:
    """By their colours, on the format's scale. A region that is all opaque may have lost its alpha."""
    part, whole = picture.samples[..., : picture.colours], view.samples[..., : view.colours]
    if likeness.is_part_of(part, whole):
        return True
    with suppress(ImageError):
        if format:
            return likeness.is_part_of(part, as_held_by(replace(view, samples=whole), format).samples)
    return False


def _is_written_from(picture: Picture, view: Picture, format: OutputFormat) -> bool:
    """Whether some `-q` makes the picture of the view. It is found by the error that it leaves."""

    @cache
    def distance_at(quality: int) -> float:
        written = _as_written(view, format, quality)
        return likeness.distance(written, view) if written else math.inf

    wanted = likeness.distance(picture, view)
    found = bisect_left(QUALITIES, True, key=lambda quality: distance_at(quality) <= wanted)
    reach = max(FEWEST_NEIGHBOURS, NEIGHBOURS_TIMES_SIDE // math.isqrt(view.samples[..., 0].size))
    nearest_first = sorted(QUALITIES, key=lambda quality: abs(quality - found))
    return any(distance_at(quality) == wanted for quality in nearest_first[: 2 * reach + 1])


def _as_written(view: Picture, format: OutputFormat | None, quality: int | None = None) -> Picture | None:
    """What `decode` would make of it in this format, read back."""
    with suppress(VqError), collected_warnings():
        if format:
            return read_picture(
                write_picture(view, format.name, quality=quality), max_pixels=view.samples[..., 0].size
            )
    return None
