"""Puts a picture's samples into the channels and on the scale that an output format has."""

from dataclasses import replace

import numpy as np

from vqtool.errors import ImageError
from vqtool.images.kinds import OUTPUT_FORMATS, Holds, OutputFormat
from vqtool.images.picture import Meaning, Picture
from vqtool.images.sample_types import least_peak
from vqtool.images.writers.bilevel import is_bilevel
from vqtool.transforms.blocks import bands

DEPTH = "16 bits"


def as_held_by(picture: Picture, output: OutputFormat) -> Picture:
    """The same picture in channels that the format has, and on its scale."""
    if picture.samples.dtype == bool and Holds.BOOLEANS not in output.holds:
        picture = replace(picture, samples=picture.samples * np.uint8(255), stated_peak=None)
    if picture.metadata.is_ycbcr and Holds.YCBCR not in output.holds:
        from vqtool.images.colour import to_rgb

        picture = to_rgb(picture)
    picture = _without_redundant_channels(picture, output)
    if lack := _lack(picture, output):
        *others, last = (name for name, other in OUTPUT_FORMATS.items() if not _lack(picture, other))
        choice = f"{', '.join(others)} or {last}" if others else last
        narrowing = ", or give -q to narrow them to 8" if lack == DEPTH and output.takes_quality else ""
        raise ImageError(f"{output.name} cannot hold {lack}; use {choice}{narrowing}")
    if picture.samples.shape[2] in output.shown_as_colour:
        picture = replace(picture, samples=picture.samples[..., [0, 0, 0, 1][: picture.samples.shape[2] + 2]])
    if picture.stated_peak and least_peak(picture.samples) > picture.stated_peak:
        picture = replace(picture, stated_peak=None)
    return picture if output.keeps_values else at_full_scale(picture, output.name)


def at_full_scale(picture: Picture, format: str | None = None) -> Picture:
    """White and opaque become the largest value of the samples' type, unless they are measurements."""
    meaning, peak, widest = picture.metadata.meaning, picture.peak, picture.widest_peak
    is_scaled = [Meaning.PEAK_IS_WHITE in meaning] * picture.colours
    is_scaled += [Meaning.PEAK_IS_OPAQUE in meaning] * picture.has_alpha
    if peak == widest or picture.is_signed or not any(is_scaled):
        return picture
    table = ((np.arange(peak + 1) * widest + peak // 2) // peak).astype(picture.samples.dtype)
    samples = np.empty_like(picture.samples)
    for rows in bands(samples.shape):
        samples[rows] = np.where(is_scaled, table[picture.samples[rows]], picture.samples[rows])
    picture = replace(picture, samples=samples, stated_peak=None)
    if format != "png":
        return picture
    # PNG's own way to tell how the stored values are had back.
    depths = bytes((peak if scaled else widest).bit_length() for scaled in is_scaled)
    return picture.with_metadata(png_chunks=(*picture.metadata.png_chunks, (b"sBIT", depths)))


def in_8_bits(picture: Picture) -> Picture:
    """With its peak as white, even if it holds measurements: a lossy copy is only to be looked at."""
    peak = picture.peak
    if picture.is_signed or peak == picture.widest_peak == 255:
        return picture
    table = (np.arange(peak + 1) * 255 + peak // 2) // peak
    samples = np.empty(picture.samples.shape, np.uint8)
    for rows in bands(samples.shape):
        samples[rows] = table.take(picture.samples[rows], mode="clip")
    return replace(picture, samples=samples, stated_peak=None)


def as_bilevel(picture: Picture) -> Picture | None:
    """In one channel. A colour profile would not fit that, so a picture that has one keeps its three."""
    is_tied = picture.colours > 1 and (picture.metadata.icc or picture.metadata.is_ycbcr)
    plain = picture if is_tied else _without_redundant_channels(picture, OUTPUT_FORMATS["pbm"])
    return plain if is_bilevel(plain) else None


def _without_redundant_channels(picture: Picture, output: OutputFormat) -> Picture:
    samples = picture.samples
    if picture.has_alpha and Holds.ALPHA not in output.holds and samples[..., -1].min() >= picture.peak:
        samples = samples[..., :-1]
    if (
        samples.shape[2] == 3
        and Holds.COLOUR not in output.holds
        and np.all(samples[..., 1:] == samples[..., :1])
    ):
        samples = samples[..., :1]
    return replace(picture, samples=samples)


def _lack(picture: Picture, output: OutputFormat) -> str | None:
    """What the format cannot hold of the picture."""
    if picture.is_signed and Holds.SIGNED not in output.holds:
        return "signed samples"
    if picture.has_alpha and Holds.ALPHA not in output.holds:
        return "an extra band" if picture.has_extra_band else "alpha"
    if picture.samples.itemsize > 1 and Holds.DEEP not in output.holds:
        return DEPTH
    if picture.colours > 1 and Holds.COLOUR not in output.holds:
        return "colour"
    if Holds.SHADES not in output.holds and not is_bilevel(picture):
        return "shades of grey"
    if max(picture.samples.shape[:2]) > output.longest_side:
        return f"a side of more than {output.longest_side:,} pixels"
    return None
