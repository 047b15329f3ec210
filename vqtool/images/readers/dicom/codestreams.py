"""The frames of a compressed DICOM file. imagecodecs has every decoder, so pydicom needs no plugin."""

import struct
from collections.abc import Callable
from typing import Any, TypeAlias

import imagecodecs
import numpy as np
from pydicom import uid
from pydicom.encaps import parse_basic_offsets, parse_fragments

from vqtool.formats.limits import TooManyPixels
from vqtool.images.picture import Samples
from vqtool.images.readers import jpeg2000
from vqtool.images.readers.dicom.elements import Elements
from vqtool.images.readers.jpeg.markers import APP0, FRAME_MARKERS, segments_of
from vqtool.images.readers.request import Request, corrupt, cut_short

Shape: TypeAlias = tuple[int, int, int]
Fragment: TypeAlias = tuple[int, int]
"""Its place in the file, and its size."""

ITEM_HEADER = struct.Struct("<4xI")
STARTS = (b"\xff\xd8\xff", b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  ")
"""Of JPEG and JPEG-LS, of JPEG 2000, and of a JP2 file. Coded data holds no such marker."""
END = b"\xff\xd9"
OTHER_SIZE = "a frame is not of the size or depth that its tags state"
JPEG_LS_FRAME = 0xF7
FRAME_HEADER = struct.Struct(">xHHB")


def fragments_by_frame(elements: Elements, count: int) -> list[list[Fragment]]:
    """A frame may be in several fragments, and the table of offsets may be empty."""
    file = elements.file
    file.seek(elements.pixels.value_tell)
    parse_basic_offsets(file)
    fragments, places = parse_fragments(file)
    frames: list[list[Fragment]] = []
    for place in places:
        file.seek(place)
        (size_bytes,) = ITEM_HEADER.unpack(file.read(ITEM_HEADER.size))
        is_whole = fragments == count or elements.syntax == uid.RLELossless
        if is_whole or not frames or (count > 1 and file.read(max(map(len, STARTS))).startswith(STARTS)):
            frames.append([])
        frames[-1].append((place + ITEM_HEADER.size, size_bytes))
    return frames


def is_ycbcr_jpeg(data: bytes, *, stated: bool) -> bool:
    """Tags are often wrong about this, so a JPEG that says for itself is believed."""
    if _frame_header(data)[FRAME_HEADER.size :: 3].upper() == b"RGB":
        return False
    return stated or any(each.marker == APP0 and each.body[:4] == b"JFIF" for each in segments_of(data))


def _frame_header(data: bytes) -> bytes:
    markers = {*FRAME_MARKERS, JPEG_LS_FRAME}
    return next((segment.body for segment in segments_of(data) if segment.marker in markers), b"")


def _check_jpeg(data: bytes, shape: Shape) -> None:
    """Its decoder would allocate whatever it claims, and fill in for what is missing."""
    if FRAME_HEADER.unpack_from(_frame_header(data)) != shape:
        raise corrupt("DICOM", OTHER_SIZE)
    if not data.rstrip(b"\0\xff").endswith(END):
        raise cut_short("DICOM", "a frame ends before its end marker")


def _jpeg(data: bytes, shape: Shape, dtype: np.dtype[Any]) -> Samples:
    _check_jpeg(data, shape)
    space = "RGB" if shape[2] == 3 else None  # the same on both sides, so the channels come as stored
    return imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space)


def _jpeg_ls(data: bytes, shape: Shape, dtype: np.dtype[Any]) -> Samples:
    _check_jpeg(data, shape)
    return imagecodecs.jpegls_decode(data)


def _jpeg_2000(data: bytes, shape: Shape, dtype: np.dtype[Any]) -> Samples:
    try:
        return jpeg2000.read(data, Request(None, shape[0] * shape[1])).samples
    except TooManyPixels:
        raise corrupt("DICOM", OTHER_SIZE) from None


def _run_lengths(data: bytes, shape: Shape, dtype: np.dtype[Any]) -> Samples:
    """A segment for each byte of each channel, the most significant first. One may be padded."""
    height, width, channels = shape
    count, *starts = struct.unpack_from("<16I", data)
    if count != channels * dtype.itemsize:
        raise corrupt("DICOM", f"a frame has {count} segments")
    segments = (data[start:end] for start, end in zip(starts, [*starts[1:count], len(data)], strict=False))
    planes = [imagecodecs.packbits_decode(segment)[: height * width] for segment in segments]
    if any(len(plane) < height * width for plane in planes):
        raise cut_short("DICOM", "a frame's runs end too soon")
    return np.dstack([np.frombuffer(plane, np.uint8).reshape(height, width) for plane in planes]).view(
        dtype.newbyteorder(">")
    )


DECODERS: dict[uid.UID, Callable[[bytes, Shape, np.dtype[Any]], Samples]] = {
    **dict.fromkeys(uid.JPEGTransferSyntaxes, _jpeg),
    **dict.fromkeys(uid.JPEGLSTransferSyntaxes, _jpeg_ls),
    **dict.fromkeys(uid.JPEG2000TransferSyntaxes, _jpeg_2000),
    uid.RLELossless: _run_lengths,
}
