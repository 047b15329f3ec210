"""Reads an ordinary image, by its content, as an upright picture.

Errors give the cause and the way out. The caller adds the file's name.
"""

from __future__ import annotations

import importlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError, VqError
from vqtool.formats.limits import MAX_PIXELS
from vqtool.images import colour, profiles, signatures, tags
from vqtool.images.orientation import upright
from vqtool.images.picture import Picture
from vqtool.images.readers.request import UNREADABLE_EXIF, Request, check_metadata_size

if TYPE_CHECKING:
    from PIL import Image

Source: TypeAlias = "bytes | bytearray | memoryview | str | os.PathLike[str] | Image.Image | NDArray[Any]"


def read_picture(
    source: Source, *, grey: bool = False, frame: int | None = None, max_pixels: int = MAX_PIXELS
) -> Picture:
    """The picture in a file, its bytes, a Pillow image or an array. `frame` counts from 0.

    The samples are C-contiguous and in the machine's byte order. They may share the source's memory,
    so treat them as read-only.
    """
    picture = upright(_with_sound_metadata(_read_stored(source, Request(frame, max_pixels))))
    if grey:
        picture = colour.to_grey(picture)
    return replace(picture, samples=np.require(picture.samples, requirements=("C", "A", "E")))


def _read_stored(source: Source, request: Request) -> Picture:
    if isinstance(source, np.ndarray):
        return _read_array(source, request)
    if isinstance(source, str | os.PathLike):
        source = _load(Path(source))
    if isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
        name = signatures.identify(data)
        return _run_reader(name.lower().replace(" ", ""), name, data, request)
    # Whoever holds a Pillow image has imported Pillow; nobody else should pay for it.
    if "PIL.Image" in sys.modules and isinstance(source, sys.modules["PIL.Image"].Image):
        return _run_reader("pillow", "image", source, request)
    raise ImageError(f"an image is an array, a Pillow image or a path, not {type(source).__name__}")


def _load(path: Path) -> bytes:
    try:
        with path.open("rb", buffering=0) as file:
            if file.seekable():  # so that a film is refused without being read into memory
                signatures.identify(file.read(signatures.HEAD_BYTES))
                file.seek(0)
            return file.readall()
    except OSError as error:
        raise ImageError(f"cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise ImageError(f"cannot be read: {error}") from error


def _run_reader(module: str, name: str, source: object, request: Request) -> Picture:
    reader = importlib.import_module(f"vqtool.images.readers.{module}")
    try:
        picture: Picture = reader.read(source, request)
    except (VqError, MemoryError, ImportError):
        raise
    except Exception as error:
        # The libraries underneath answer damage with almost any exception.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise ImageError(f"corrupt or truncated {name}: {detail}") from error
    return picture


def _read_array(array: NDArray[Any], request: Request) -> Picture:
    if array.dtype.kind != "u" or array.dtype.itemsize > 2:
        kind = {"f": " (floating-point)", "i": " (signed)"}.get(array.dtype.kind, "")
        raise ImageError(f"an image array must be uint8 or uint16, not {array.dtype}{kind}")
    if array.ndim != 2 and (array.ndim != 3 or not 1 <= array.shape[2] <= 4):
        raise ImageError(f"an image array must be H×W, or H×W×C with 1 to 4 channels, not {array.shape}")
    request.check_size(array.shape[1], array.shape[0])
    request.choose_frame(1)
    return Picture(np.atleast_3d(np.asarray(array, array.dtype.newbyteorder("="))))


def _with_sound_metadata(picture: Picture) -> Picture:
    """Drops, with a warning, metadata that would mislead a viewer of the decoded file."""
    metadata = picture.metadata
    check_metadata_size(sum(len(part or b"") for part in (metadata.icc, metadata.exif, metadata.xmp)))
    exif = metadata.exif
    while exif and exif.startswith(tags.EXIF_PREFIX):
        exif = exif[len(tags.EXIF_PREFIX) :]
    directory = tags.parse(exif) if exif else None
    if exif and directory is None:
        picture, exif = picture.with_warning(UNREADABLE_EXIF), None
    icc = metadata.icc
    if icc and not profiles.fits(icc, picture.colours):
        picture, icc = picture.with_warning("its colour profile is for other channels and was dropped"), None
    dpi = metadata.dpi or (directory.dpi() if directory else None)
    return picture.with_metadata(icc=icc or None, exif=exif or None, xmp=metadata.xmp or None, dpi=dpi)
