"""Writes a picture as an ordinary image file, with what metadata the format can hold.

Unless a quality is given, a sample is never narrowed or dropped: a format that cannot hold the picture is an
error. Metadata that it cannot hold is named in a `VqWarning`.
"""

import importlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from types import ModuleType

import numpy as np

from vqtool.errors import ImageError, VqWarning
from vqtool.images.kinds import OUTPUT_FORMATS, OutputFormat, output_format
from vqtool.images.picture import Meaning, Metadata, Picture
from vqtool.images.sample_types import least_peak
from vqtool.images.stack import Outline
from vqtool.images.writers.bilevel import is_bilevel
from vqtool.transforms.blocks import bands

# Each format's module in `writers`, imported when it is needed, and the function there.
WRITERS = {
    "png": ("png", "write"),
    "tiff": ("tiff", "write"),
    "ppm": ("pnm", "write"),
    "pgm": ("pnm", "write"),
    "pbm": ("pnm", "write_pbm"),
    "pnm": ("pnm", "write"),
    "pam": ("pnm", "write_pam"),
    "bmp": ("bmp", "write"),
    "webp": ("pillow", "write_webp"),
    "jpeg": ("jpeg", "write"),
    "avif": ("pillow", "write_avif"),
    "npy": ("npy", "write"),
    "dicom": ("dicom", "write"),
}
COMPACT_WRITERS = {"png": "write_compact", "tiff": "write_compact"}
BILEVEL_WRITERS = {
    "png": "write_bilevel",
    "tiff": "write_bilevel",
    "bmp": "write_bilevel",
    "pnm": "write_pbm",
}
"""The functions that `compact` takes in place of those above: for any picture, and for a bilevel one."""
STACK_WRITERS = ("tiff", "npy", "dicom")
"""The formats whose modules have `write_stack`."""
KEEPS_VALUES = ("ppm", "pgm", "pbm", "pnm", "pam", "npy", "dicom")
"""Those that state a peak, or that are never shown as they are."""
HOLDS_EXTRA_BAND = ("tiff", "pam", "npy")
HOLDS_BOOLEANS = ("tiff", "npy")
DEPTH = "16 bits"


def write_picture(
    picture: Picture, format: str, *, compact: bool = False, quality: int | None = None
) -> bytes:
    """The file's bytes. `format` is a name or an extension from `kinds.OUTPUT_FORMATS`.

    `compact` spends more time for a smaller file: bilevel where the picture is, and compressed where the
    format can be. `quality`, from 0 to 100, is for a format that `takes_quality`.
    """
    return b"".join(picture_pieces(picture, format, compact=compact, quality=quality))


def picture_pieces(
    picture: Picture, format: str, *, compact: bool = False, quality: int | None = None
) -> list[bytes]:
    """The same bytes, unjoined where the writer makes them so. That spares a large picture one copy."""
    output, options = output_format(format), {} if quality is None else {"quality": quality}
    if options:
        picture = _in_8_bits(picture)
    # One bit for each pixel, where the format has that, is what other programs read as booleans.
    compact |= picture.samples.dtype == bool and output.name not in HOLDS_BOOLEANS
    bilevel = _as_bilevel(picture) if compact and output.name in BILEVEL_WRITERS else None
    fitted, lost = _prepared(bilevel or picture, output)
    module, function = WRITERS[output.name]
    if compact:
        function = (BILEVEL_WRITERS if bilevel else COMPACT_WRITERS).get(output.name, function)
    data: bytes | list[bytes] = getattr(_writer(module), function)(fitted, **options)
    _warn_of(lost, output)
    return data if isinstance(data, list) else [data]


def write_stack(
    pictures: Iterator[Picture],
    outline: Outline,
    format: str,
    *,
    compact: bool = False,
    quality: int | None = None,
) -> Iterator[bytes]:
    """As `write_picture`, for the frames of a stack. The file's bytes come piece by piece."""
    output, lost = output_format(format), dict[str, None]()
    if output.name not in STACK_WRITERS:
        if outline.frames > 1:
            raise ImageError(
                f"{output.name} cannot hold {outline.frames:,} frames; use {', '.join(STACK_WRITERS)}, "
                "or pick one with --frame N"
            )
        yield write_picture(next(pictures), format, compact=compact, quality=quality)
        return

    def prepared(picture: Picture) -> Picture:
        fitted, names = _prepared(picture, output, in_stack=True)
        lost.update(dict.fromkeys(names))
        return fitted

    writer = _writer(WRITERS[output.name][0])
    if compact and output.name in COMPACT_WRITERS:
        yield from writer.write_compact_stack(map(prepared, pictures), outline, _as_bilevel)
    else:
        yield from writer.write_stack(map(prepared, pictures), outline)
    _warn_of(lost, output)


def _writer(module: str) -> ModuleType:
    return importlib.import_module(f"vqtool.images.writers.{module}")


def _warn_of(lost: Iterable[str], output: OutputFormat) -> None:
    for name in lost:
        warnings.warn(f"{output.name} has no place for its {name}", VqWarning, stacklevel=3)


def _prepared(picture: Picture, output: OutputFormat, in_stack: bool = False) -> tuple[Picture, list[str]]:
    """What the format's writer is to be given, and the names of what that lacks."""
    fitted, lost = _fitted(picture, output), list[str]()
    if fitted.metadata != Metadata():
        from vqtool.images.fitting import fitted_metadata

        metadata, lost = fitted_metadata(fitted, output.name, in_stack)
        fitted = replace(fitted, metadata=metadata)
    if picture.has_extra_band and output.name not in HOLDS_EXTRA_BAND:
        fate = "is written as alpha" if fitted.has_alpha else "is left out"
        lost.append(f"extra band, which {fate}; use tiff or pam")
    return fitted, lost


def _in_8_bits(picture: Picture) -> Picture:
    """With its peak as white, even if it holds measurements: a lossy copy is only to be looked at."""
    peak = picture.peak
    if picture.is_signed or peak == picture.widest_peak == 255:
        return picture
    table = (np.arange(peak + 1) * 255 + peak // 2) // peak
    samples = np.empty(picture.samples.shape, np.uint8)
    for rows in bands(samples.shape):
        samples[rows] = table.take(picture.samples[rows], mode="clip")
    return replace(picture, samples=samples, stated_peak=None)


def _as_bilevel(picture: Picture) -> Picture | None:
    """In one channel. A colour profile would not fit that, so a picture that has one keeps its three."""
    is_tied = picture.colours > 1 and (picture.metadata.icc or picture.metadata.is_ycbcr)
    plain = picture if is_tied else _without_redundant_channels(picture, OUTPUT_FORMATS["pbm"])
    return plain if is_bilevel(plain) else None


def _fitted(picture: Picture, output: OutputFormat) -> Picture:
    """The same picture in channels that the format has, and on its scale."""
    if picture.samples.dtype == bool and output.name not in HOLDS_BOOLEANS:
        picture = replace(picture, samples=picture.samples * np.uint8(255), stated_peak=None)
    if picture.metadata.is_ycbcr and output.name != "dicom":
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
    return picture if output.name in KEEPS_VALUES else at_full_scale(picture, output.name)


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


def _without_redundant_channels(picture: Picture, output: OutputFormat) -> Picture:
    samples = picture.samples
    if picture.has_alpha and not output.holds_alpha and samples[..., -1].min() >= picture.peak:
        samples = samples[..., :-1]
    if samples.shape[2] == 3 and not output.holds_colour and np.all(samples[..., 1:] == samples[..., :1]):
        samples = samples[..., :1]
    return replace(picture, samples=samples)


def _lack(picture: Picture, output: OutputFormat) -> str | None:
    """What the format cannot hold of the picture."""
    if picture.is_signed and not output.holds_signed:
        return "signed samples"
    if picture.has_alpha and not output.holds_alpha:
        return "an extra band" if picture.has_extra_band else "alpha"
    if picture.samples.itemsize > 1 and not output.holds_16_bits:
        return DEPTH
    if picture.colours > 1 and not output.holds_colour:
        return "colour"
    if not output.holds_shades and not is_bilevel(picture):
        return "shades of grey"
    if max(picture.samples.shape[:2]) > output.longest_side:
        return f"a side of more than {output.longest_side:,} pixels"
    return None
