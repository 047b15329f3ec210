"""JPEG 2000, as a bare codestream or a JP2 file. Pillow would narrow deep colour and stretch 12 bits."""

import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.picture import Metadata, Picture
from vqtool.images.readers.request import Request, cut_short, unsupported_samples

CODESTREAM_START, CODESTREAM_END = b"\xff\x4f", b"\xff\xd9"
SIZE_SEGMENT = struct.Struct(">8x4I16xH")
SIGNED = 0x80
CMYK_SPACE = b"\0\0\0\x0c"
ENUMERATED = 1
XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
EXIF_UUID = b"JpgTiffExif->JP2"


def read(data: bytes, request: Request) -> Picture:
    request.choose_frame(1)
    bare = data.startswith(CODESTREAM_START)
    boxes = {b"jp2c": memoryview(data)} if bare else dict(_boxes(memoryview(data)))
    if b"jp2c" not in boxes:
        raise cut_short("JPEG 2000", "it has no codestream")
    bits = _check_codestream(boxes[b"jp2c"], request)
    space = bytes(dict(_boxes(boxes.get(b"jp2h", memoryview(b"")))).get(b"colr", b""))
    icc = space[3:] if space and space[0] != ENUMERATED else None
    metadata = Metadata(icc, bytes(boxes.get(EXIF_UUID, b"")), bytes(boxes.get(XMP_UUID, b"")))
    samples = np.atleast_3d(imagecodecs.jpeg2k_decode(data, planar=False, numthreads=1))
    stated_peak = None if bits in (8, 16) or b"pclr" in bytes(boxes.get(b"jp2h", b"")) else (1 << bits) - 1
    if space[3:] == CMYK_SPACE or (icc and icc[16:20] == b"CMYK"):
        return colour.from_cmyk(samples, metadata, stated_peak)
    return Picture(samples, stated_peak, metadata)


def _boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Each box's body, under its type, or under its UUID where that is its type."""
    while len(data) >= 8:
        size, kind = struct.unpack_from(">I4s", data)
        start, end = (16, int.from_bytes(data[8:16])) if size == 1 else (8, size or len(data))
        if not start <= end <= len(data):
            raise cut_short("JPEG 2000", "a box runs past the end of the file")
        body, data = data[start:end], data[end:]
        yield (bytes(body[:16]), body[16:]) if kind == b"uuid" else (kind, body)


def _check_codestream(stream: memoryview, request: Request) -> int:
    """Returns the bit depth."""
    right, bottom, left, top, channels = SIZE_SEGMENT.unpack_from(stream)
    request.check_size(right - left, bottom - top)
    depths = set(stream[SIZE_SEGMENT.size : SIZE_SEGMENT.size + 3 * channels : 3])
    if any(depth & SIGNED for depth in depths):
        raise unsupported_samples("signed")
    if channels > 4 or len(depths) != 1:
        raise ImageError("vqtool reads a JPEG 2000 of up to 4 channels that all have one depth")
    if (bits := depths.pop() + 1) > 16:
        raise unsupported_samples(f"of {bits} bits")
    if CODESTREAM_END not in bytes(stream[-16:]):
        raise cut_short("JPEG 2000", "the file ends before its end marker")
    return bits
