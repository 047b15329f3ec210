"""BMP with a version 5 header, the only one that declares both alpha and a profile. Pillow writes neither."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError
from vqtool.images.picture import Picture
from vqtool.images.png_chunks import METRES_PER_INCH
from vqtool.images.writers.bilevel import packed_rows

FILE_HEADER = struct.Struct("<2sI4xI")
V5_HEADER = struct.Struct("<IiiHHIIIII4x4I4s48xIII4x")
PLAIN, BITFIELDS, PERCEPTUAL = 0, 3, 4
BGRA_MASKS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
STORED_CHANNELS = {1: (0,), 3: (2, 1, 0), 4: (2, 1, 0, 3)}
GREY_PALETTE = b"".join(bytes((level, level, level, 0)) for level in range(256))


def write(picture: Picture) -> bytes:
    height, _, channels = picture.samples.shape
    stored = picture.samples[..., STORED_CHANNELS[channels]].reshape(height, -1)
    return _file(picture, stored, 8 * channels, GREY_PALETTE if channels == 1 else b"")


def write_bilevel(picture: Picture) -> bytes:
    return _file(picture, packed_rows(picture, one_is_black=False), 1, GREY_PALETTE[:4] + GREY_PALETTE[-4:])


def _file(picture: Picture, stored: NDArray[Any], pixel_bits: int, palette: bytes) -> bytes:
    """`stored` is height × bytes."""
    height, width, _ = picture.samples.shape
    stride = -(-stored.shape[1] // 4) * 4
    profile = picture.metadata.icc or b""
    start = FILE_HEADER.size + V5_HEADER.size + len(palette)
    end = start + height * stride
    if end + len(profile) >= 2**32:
        raise ImageError("bmp cannot hold more than 4 GB; use png")
    across, down = (round(dpi / METRES_PER_INCH) for dpi in picture.metadata.dpi or (0, 0))
    compression, masks = (BITFIELDS, BGRA_MASKS) if picture.has_alpha else (PLAIN, (0, 0, 0, 0))
    space, profile_start = (b"DEBM", end - FILE_HEADER.size) if profile else (b"BGRs", 0)
    header = V5_HEADER.pack(
        *(V5_HEADER.size, width, height, 1, pixel_bits, compression, height * stride, across, down),
        *(len(palette) // 4, *masks, space, PERCEPTUAL, profile_start, len(profile)),
    )
    rows = np.zeros((height, stride), np.uint8)
    rows[::-1, : stored.shape[1]] = stored
    return b"".join([FILE_HEADER.pack(b"BM", end + len(profile), start), header, palette, rows.data, profile])
