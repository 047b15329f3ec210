"""Reads an ordinary image, by its content, as an upright picture."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError, LimitError
from vqtool.images.kinds import MAX_PIXELS
from vqtool.images.picture import Picture

if TYPE_CHECKING:
    from PIL import Image

Source: TypeAlias = "bytes | bytearray | memoryview | str | os.PathLike[str] | Image.Image | NDArray[Any]"


def read_picture(
    source: Source, *, grey: bool = False, frame: int | None = None, max_pixels: int = MAX_PIXELS
) -> Picture:
    from PIL import Image

    if isinstance(source, str | os.PathLike):
        try:
            source = Path(source).read_bytes()
        except OSError as error:
            raise ImageError(f"cannot be read: {error.strerror}") from error
    if isinstance(source, bytes | bytearray | memoryview):
        try:
            source = Image.open(io.BytesIO(source), formats=["PNG", "JPEG", "PPM", "TIFF", "BMP", "WEBP"])
            source.seek(frame or 0)
            source.load()
        except (OSError, EOFError, SyntaxError) as error:
            raise ImageError(f"not a sound image: {error}") from error
    if isinstance(source, Image.Image):
        if source.mode not in ("L", "LA", "RGB", "RGBA", "I;16"):
            source = source.convert("RGBA" if source.has_transparency_data else "RGB")
        source = np.asarray(source)
    samples = np.atleast_3d(source)
    if samples.shape[0] * samples.shape[1] > max_pixels:
        raise LimitError(f"more than {max_pixels:,} pixels; --max-pixels moves the limit")
    if grey and samples.shape[2] >= 3:
        samples = np.rint(samples[..., :3] @ [[0.299], [0.587], [0.114]]).astype(samples.dtype)
    return Picture(np.ascontiguousarray(samples))
