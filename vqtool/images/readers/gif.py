"""GIF. Its blocks are walked here, to count frames and find a cut, and Pillow composes the pixels."""

import io
import struct
from collections.abc import Iterator

from PIL.GifImagePlugin import GifImageFile

from vqtool.images.picture import Metadata, Picture
from vqtool.images.readers import pillow
from vqtool.images.readers.request import Request, corrupt, cut_short

EXTENSION, IMAGE, TRAILER = b"!,;"
ICC_EXTENSION = b"!\xff\x0bICCRGBG1012"
COMMENT_EXTENSION = b"!\xfe"


def read(data: bytes, request: Request) -> Picture:
    width, height = struct.unpack_from("<HH", data, 6)
    frames, icc, has_comment = 0, None, False
    for start, pieces in _blocks(data):
        if data[start] == IMAGE:
            left, top, across, down = struct.unpack_from("<4H", data, start + 1)
            # A frame that overhangs the screen enlarges it.
            width, height, frames = max(width, left + across), max(height, top + down), frames + 1
        elif data.startswith(ICC_EXTENSION, start):
            icc = b"".join(pieces[1:])
        has_comment |= data.startswith(COMMENT_EXTENSION, start)
    if not frames:
        raise corrupt("GIF", "it holds no picture")
    request.check_size(width, height)
    frame = request.choose_frame(frames)
    samples = pillow.frame_samples(GifImageFile(io.BytesIO(data)), frame)
    return Picture(samples, metadata=Metadata(icc=icc), unkept=("comments",) if has_comment else ())


def _blocks(data: bytes) -> Iterator[tuple[int, list[memoryview]]]:
    """Where each image or extension starts, and its pieces of data."""
    view, position = memoryview(data), 13 + _palette_bytes(data[10])
    try:
        while (kind := data[position]) != TRAILER:
            if kind not in (EXTENSION, IMAGE):
                position += 1  # viewers pass over stray bytes between blocks
                continue
            start, pieces = position, []
            position += 2 if kind == EXTENSION else 11 + _palette_bytes(data[position + 9])
            while size := data[position]:
                pieces.append(view[position + 1 : position + 1 + size])
                position += 1 + size
            position += 1
            yield start, pieces
    except IndexError:
        raise cut_short("GIF", "the file ends before its trailer") from None


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0
