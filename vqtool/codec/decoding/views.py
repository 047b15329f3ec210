"""What `fit` and `strip` ask of a picture: which scale to decode, and what is done to it afterwards."""

from dataclasses import replace

import numpy as np

from vqtool.codec.settings import DecodeSettings
from vqtool.formats.header import MAX_SCALE
from vqtool.images.picture import Picture
from vqtool.images.sample_types import from_unsigned, to_unsigned
from vqtool.schemes.base import Region

WHITE = 255


def size_of(region: Region, settings: DecodeSettings) -> tuple[int, int]:
    """The width and height of what the settings make of this part of a picture."""
    if settings.fit is None:
        return region.at_scale(min(settings.reduce, MAX_SCALE))[2:]
    (most_width, most_height), (_, _, width, height) = settings.fit, region
    if width <= most_width and height <= most_height:
        return width, height
    if most_width * height <= most_height * width:
        return most_width, max(1, (2 * height * most_width + width) // (2 * width))
    return max(1, (2 * width * most_height + height) // (2 * height)), most_height


def is_shrunk(region: Region, settings: DecodeSettings) -> bool:
    return settings.fit is not None and size_of(region, settings) != region[2:]


def coarsest_scale(region: Region, settings: DecodeSettings) -> int:
    """The highest scale at which the region still has as many pixels as the result, each way."""
    if settings.fit is None:
        return min(settings.reduce, MAX_SCALE)
    width, height = size_of(region, settings)
    return min(region.width // width, region.height // height).bit_length() - 1


def finished(
    picture: Picture, region: Region, scale: int, settings: DecodeSettings, *, at_corners: bool = False
) -> Picture:
    """`picture` holds the pixels at `scale` that the region touches. See `Scheme.reduces_to_corners`."""
    if is_shrunk(region, settings):
        picture = _shrunk(picture, region, scale, size_of(region, settings), at_corners)
    if settings.strip:
        from vqtool.images.colour import for_display

        picture = for_display(picture)
    return picture


def with_greys(picture: Picture) -> Picture:
    """A picture of 1 bit in 8. Made smaller without greys, its thin strokes would break up."""
    if picture.peak > 1 or picture.is_signed:
        return picture
    return replace(picture, samples=picture.samples.astype(np.uint8) * np.uint8(WHITE), stated_peak=None)


def _shrunk(picture: Picture, region: Region, scale: int, size: tuple[int, int], at_corners: bool) -> Picture:
    from vqtool.transforms.lanczos import resampled

    picture = with_greys(picture)
    left, top = region.x % 2**scale, region.y % 2**scale
    box = [edge / 2**scale for edge in (left, top, left + region.width, top + region.height)]
    unsigned = to_unsigned(picture.samples, picture.peak)
    if at_corners:
        # Only the scheme's colours are shifted. It has mixed them already, whatever their alpha.
        shift = (1 - 2**-scale) / 2
        colours = np.pad(unsigned[..., : picture.colours], ((0, 1), (0, 1), (0, 0)), "edge")
        unsigned = np.dstack([
            resampled(colours, [edge + shift for edge in box], size),
            resampled(unsigned[..., picture.colours :], box, size),
        ])  # fmt: skip
    else:
        unsigned = resampled(unsigned, box, size, has_alpha=picture.has_alpha and not picture.has_extra_band)
    return replace(picture, samples=from_unsigned(unsigned, picture.samples.dtype.name, picture.peak))
