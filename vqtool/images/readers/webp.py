"""WebP. libwebp decodes a still straight into an array, and Pillow composes an animation's frames."""

import io
import struct
from collections.abc import Iterator

from vqtool.images.picture import Metadata, Picture, Samples
from vqtool.images.readers.request import Request, corrupt, cut_short


def read(data: bytes, request: Request) -> Picture:
    request.check_size(*_size(data))
    chunks = list(_chunks(data))
    frames = sum(kind == b"ANMF" for kind, _ in chunks)
    frame = request.choose_frame(frames or 1)
    found = {kind: bytes(body) for kind, body in chunks if kind in (b"ICCP", b"EXIF", b"XMP ")}
    metadata = Metadata(found.get(b"ICCP"), found.get(b"EXIF"), found.get(b"XMP "))
    return Picture(_animation_frame(data, frame) if frames else _still(data), metadata=metadata)


def _size(data: bytes) -> tuple[int, int]:
    match data[12:16]:
        case b"VP8X":
            return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
        case b"VP8L":
            (bits,) = struct.unpack_from("<I", data, 21)
            return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
        case b"VP8 ":
            width, height = struct.unpack_from("<HH", data, 26)
            return width & 0x3FFF, height & 0x3FFF
    raise corrupt("WebP", "it does not start with a picture or a header")


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    position, end = 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise cut_short("WebP", f"the file holds {len(data):,} of its {end:,} bytes")
    while position + 8 <= end:
        kind, size = struct.unpack_from("<4sI", data, position)
        if position + 8 + size > end:
            raise corrupt("WebP", "a chunk runs past the end of the file")
        yield kind, memoryview(data)[position + 8 : position + 8 + size]
        position += 8 + size + size % 2


def _still(data: bytes) -> Samples:
    import imagecodecs

    return imagecodecs.webp_decode(data)


def _animation_frame(data: bytes, frame: int) -> Samples:
    from PIL.WebPImagePlugin import WebPImageFile

    from vqtool.images.readers import pillow

    return pillow.frame_samples(WebPImageFile(io.BytesIO(data)), frame)
