"""Writes a picture as an ordinary image file, with what metadata the format can hold.

Unless a quality is given, a sample is never narrowed or dropped: a format that cannot hold the picture is an
error. Metadata that it cannot hold is named in a `VqWarning`.
"""

import importlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from vqtool.errors import ImageError, VqWarning
from vqtool.images.kinds import OUTPUT_FORMATS, Holds, OutputFormat, output_format
from vqtool.images.output_samples import as_bilevel, as_held_by, in_8_bits
from vqtool.images.picture import Metadata, Picture
from vqtool.images.stack import Outline


class _Writer(NamedTuple):
    """A format's module in `writers`, which is imported when it is needed, and the functions there."""

    module: str
    plain: str = "write"
    compact: str | None = None
    bilevel: str | None = None
    """What `compact` takes for a picture of black and white."""

    def function(self, name: str) -> Any:
        return getattr(importlib.import_module(f"vqtool.images.writers.{self.module}"), name)


WRITERS = {
    "png": _Writer("png", compact="write_compact", bilevel="write_bilevel"),
    "tiff": _Writer("tiff", compact="write_compact", bilevel="write_bilevel"),
    "ppm": _Writer("pnm"),
    "pgm": _Writer("pnm"),
    "pbm": _Writer("pnm", "write_pbm"),
    "pnm": _Writer("pnm", bilevel="write_pbm"),
    "pam": _Writer("pnm", "write_pam"),
    "bmp": _Writer("bmp", bilevel="write_bilevel"),
    "webp": _Writer("pillow", "write_webp"),
    "jpeg": _Writer("jpeg"),
    "avif": _Writer("pillow", "write_avif"),
    "npy": _Writer("npy"),
    "dicom": _Writer("dicom"),
}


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
        picture = in_8_bits(picture)
    # One bit for each pixel, where the format has that, is what other programs read as booleans.
    compact |= picture.samples.dtype == bool and Holds.BOOLEANS not in output.holds
    writer = WRITERS[output.name]
    bilevel = as_bilevel(picture) if compact and writer.bilevel else None
    fitted, lost = _prepared(bilevel or picture, output)
    smaller = writer.bilevel if bilevel else writer.compact
    write = writer.function(smaller if compact and smaller else writer.plain)
    data: bytes | list[bytes] = write(fitted, **options)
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
    if Holds.FRAMES not in output.holds:
        if outline.frames > 1:
            others = (name for name, other in OUTPUT_FORMATS.items() if Holds.FRAMES in other.holds)
            raise ImageError(
                f"{output.name} cannot hold {outline.frames:,} frames; use {', '.join(others)}, "
                "or pick one with --frame N"
            )
        yield write_picture(next(pictures), format, compact=compact, quality=quality)
        return

    def prepared(picture: Picture) -> Picture:
        fitted, names = _prepared(picture, output, in_stack=True)
        lost.update(dict.fromkeys(names))
        return fitted

    writer = WRITERS[output.name]
    if compact and writer.compact:
        yield from writer.function("write_compact_stack")(map(prepared, pictures), outline, as_bilevel)
    else:
        yield from writer.function("write_stack")(map(prepared, pictures), outline)
    _warn_of(lost, output)


def _warn_of(lost: Iterable[str], output: OutputFormat) -> None:
    for name in lost:
        warnings.warn(f"{output.name} has no place for its {name}", VqWarning, stacklevel=3)


def _prepared(picture: Picture, output: OutputFormat, in_stack: bool = False) -> tuple[Picture, list[str]]:
    """What the format's writer is to be given, and the names of what that lacks."""
    fitted, lost = as_held_by(picture, output), list[str]()
    if fitted.metadata != Metadata():
        from vqtool.images.fitting import fitted_metadata

        metadata, lost = fitted_metadata(fitted, output.name, in_stack)
        fitted = replace(fitted, metadata=metadata)
    if picture.has_extra_band and Holds.EXTRA_BAND not in output.holds:
        fate = "is written as alpha" if fitted.has_alpha else "is left out"
        lost.append(f"extra band, which {fate}; use tiff or pam")
    return fitted, lost
