"""Reads an ordinary image, by its content, as an upright picture.

Errors give the cause and the way out. The caller adds the file's name.
"""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError, VqError
from vqtool.formats.limits import MAX_PIXELS
from vqtool.images import colour, sample_types, signatures
from vqtool.images.cleaning import cleaned
from vqtool.images.orientation import upright
from vqtool.images.picture import Meaning, Picture
from vqtool.images.readers import array
from vqtool.images.readers.request import Request
from vqtool.images.stack import Stack

if TYPE_CHECKING:
    from PIL import Image

Source: TypeAlias = "bytes | bytearray | memoryview | str | os.PathLike[str] | Image.Image | NDArray[Any]"

HEADER_BYTES = 1 << 18
"""Enough of a file to find its picture's size, as a rule."""
MEASURING_FORMATS = ("PNM", "TIFF", "DICOM")
"""Those in which a depth of 12 bits, say, is an instrument's, and its samples are numbers to be kept."""


def read_picture(
    source: Source,
    *,
    grey: bool = False,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
    stack: bool = False,
) -> Picture:
    """The picture in a file, its bytes, a Pillow image or an array. `frame` counts from 0.

    `stack` says of a file that holds a 3-D array that its first axis counts frames.

    The samples are C-contiguous and in the machine's byte order. They may share the source's memory,
    so treat them as read-only.
    """
    return _finished(_read_stored(source, Request(frame, max_pixels, stack)), grey)


@contextmanager
def open_stack(
    file: BinaryIO, *, grey: bool = False, max_pixels: int = MAX_PIXELS, stack: bool = False
) -> Iterator[Stack | None]:
    """The frames of a file that can seek, each as `read_picture` gives it. None if it is no stack."""
    name = signatures.identify(file.read(signatures.HEAD_BYTES))
    file.seek(0)
    with ExitStack() as closing:
        with _reader(name, name) as reader:
            opener = getattr(reader, "open_stack", None)
            stored = opener and closing.enter_context(opener(file, Request(None, max_pixels, stack)))
        if stored is None:
            yield None
            return

        def read(number: int) -> Picture:
            with _reader(name, name):
                picture = stored.read(number)
            return _finished(_with_depth_explained(picture, name), grey)

        yield stored._replace(read=read)


def _finished(stored: Picture, grey: bool) -> Picture:
    if grey and stored.colours > 1:
        stored = stored.with_metadata(stack_tags=None)
    picture = _as_shown(stored)
    if grey:
        picture = colour.to_grey(picture)
    return replace(picture, samples=np.require(picture.samples, requirements=("C", "A", "E")))


def read_means(markers: bytes, means: NDArray[np.uint8] | None) -> Picture:
    """The picture of a JPEG's block means. `markers` is the file without its scans.

    With no means it is at full size, and its samples are blank and take no memory.
    """
    with _reader("jpeg.means", "JPEG") as reader:
        return _as_shown(reader.read(markers, means))


def _as_shown(stored: Picture) -> Picture:
    return upright(cleaned(stored))


def _read_stored(source: Source, request: Request) -> Picture:
    if isinstance(source, np.ndarray):
        return array.read(source, request)
    if isinstance(source, str | os.PathLike):
        source = _load(Path(source), request)
    if isinstance(source, bytes | bytearray | memoryview):
        return _read_file(bytes(source), request)
    # Whoever holds a Pillow image has imported Pillow; nobody else should pay for it.
    if "PIL.Image" in sys.modules and isinstance(source, sys.modules["PIL.Image"].Image):
        with _reader("pillow", "image") as reader:
            picture: Picture = reader.read(source, request)
        return picture.without(*request.ledger.close(b""))
    raise ImageError(f"an image is an array, a Pillow image or a path, not {type(source).__name__}")


def _load(path: Path, request: Request) -> bytes:
    try:
        with path.open("rb", buffering=0) as file:
            if file.seekable():
                _check_header(file, request)
                file.seek(0)
            return file.readall()
    except OSError as error:
        raise ImageError(f"cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise ImageError(f"cannot be read: {error}") from error


class _SizeOnly(Request):
    """Stops a reader as soon as it has found the picture's size."""

    def check_size(self, width: int, height: int) -> None:
        super().check_size(width, height)
        raise ImageError("only the size was asked for")


def _check_header(file: BinaryIO, request: Request) -> None:
    """Refuses a video, or a picture past the limit, without reading it into memory."""
    head = file.read(HEADER_BYTES)
    name = signatures.identify(head)
    if len(head) < HEADER_BYTES:
        return
    sizing = _SizeOnly(request.frame, request.max_pixels, request.stack)
    # Any fault but the limit shows again, with its real cause, when the whole file is read.
    with suppress(ImageError), _reader(name, name) as reader:
        if name == "TIFF":  # whose header may be anywhere
            file.seek(0)
            reader.check_size(file, sizing)
        else:
            reader.read(head, sizing)


def _read_file(data: bytes, request: Request) -> Picture:
    name = signatures.identify(data)
    with _reader(name, name) as reader:
        picture: Picture = reader.read(data, request)
    picture = _with_depth_explained(picture, name)
    if request.ledger.frames > 1:
        picture = replace(picture, set_aside=("other frames",))
    return picture.without(*request.ledger.close(data))


def _with_depth_explained(picture: Picture, name: str) -> Picture:
    """With what a peak below its type's means in the format `name`."""
    widest = picture.widest_peak
    if picture.peak < widest and sample_types.least_peak(picture.samples) > picture.peak:
        picture = replace(picture, stated_peak=None).with_warning("a sample is past the depth that it states")
    if picture.peak < widest and not picture.is_signed:
        is_light = name not in MEASURING_FORMATS
        if is_light:
            picture = picture.with_meaning(Meaning.PEAK_IS_WHITE)
        if picture.has_alpha and (is_light or not picture.has_extra_band):
            picture = picture.with_meaning(Meaning.PEAK_IS_OPAQUE)
    return picture


@contextmanager
def _reader(module: str, name: str) -> Iterator[ModuleType]:
    reader = importlib.import_module(f"vqtool.images.readers.{module.lower().replace(' ', '')}")
    try:
        yield reader
    except (VqError, MemoryError, ImportError):
        raise
    except Exception as error:
        # The libraries underneath answer damage with almost any exception.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise ImageError(f"corrupt or truncated {name}: {detail}") from error
