"""Writes a picture as an ordinary image file, with what metadata the format can hold.

A sample is never rescaled or dropped: a format that cannot hold the picture is an error.
"""

import importlib
from dataclasses import replace

import numpy as np

from vqtool.errors import ImageError
from vqtool.images import profiles
from vqtool.images.kinds import OUTPUT_FORMATS, OutputFormat, output_format
from vqtool.images.picture import Picture, plausible_dpi

# Each format's module in `writers`, imported when it is needed, and the function there.
WRITERS = {
    "png": ("png", "write"),
    "tiff": ("tiff", "write"),
    "ppm": ("pnm", "write"),
    "pgm": ("pnm", "write"),
    "pnm": ("pnm", "write"),
    "pam": ("pnm", "write_pam"),
    "bmp": ("bmp", "write"),
    "webp": ("pillow", "write_webp"),
    "jpeg": ("pillow", "write_jpeg"),
}


def write_picture(picture: Picture, format: str) -> bytes:
    """The file's bytes. `format` is a name or an extension from `kinds.OUTPUT_FORMATS`."""
    output = output_format(format)
    picture = _fitted(picture, output)
    module, function = WRITERS[output.name]
    data: bytes = getattr(importlib.import_module(f"vqtool.images.writers.{module}"), function)(picture)
    return data


def _fitted(picture: Picture, output: OutputFormat) -> Picture:
    """The same picture in channels that the format has, with the metadata that fits those."""
    picture = _without_redundant_channels(picture, output)
    if lack := _lack(picture, output):
        *others, last = (name for name, other in OUTPUT_FORMATS.items() if not _lack(picture, other))
        raise ImageError(f"{output.name} cannot hold {lack}; use {', '.join(others)} or {last}")
    if picture.samples.shape[2] in output.shown_as_colour:
        picture = replace(picture, samples=picture.samples[..., [0, 0, 0, 1][: picture.samples.shape[2] + 2]])
    if picture.stated_peak and picture.samples.max() > picture.stated_peak:
        picture = replace(picture, stated_peak=None)
    icc, dpi = picture.metadata.icc, picture.metadata.dpi
    return picture.with_metadata(
        icc=icc if icc and profiles.fits(icc, picture.colours) else None, dpi=dpi and plausible_dpi(*dpi)
    )


def _without_redundant_channels(picture: Picture, output: OutputFormat) -> Picture:
    samples = picture.samples
    if picture.has_alpha and not output.holds_alpha and samples[..., -1].min() >= picture.peak:
        samples = samples[..., :-1]
    if samples.shape[2] == 3 and not output.holds_colour and np.all(samples[..., 1:] == samples[..., :1]):
        samples = samples[..., :1]
    return replace(picture, samples=samples)


def _lack(picture: Picture, output: OutputFormat) -> str | None:
    """What the format cannot hold of the picture."""
    if picture.has_alpha and not output.holds_alpha:
        return "alpha"
    if picture.samples.itemsize > 1 and not output.holds_16_bits:
        return "16 bits"
    if picture.colours > 1 and not output.holds_colour:
        return "colour"
    if max(picture.samples.shape[:2]) > output.longest_side:
        return f"a side of more than {output.longest_side:,} pixels"
    return None
