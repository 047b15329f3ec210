"""GIF. Its blocks are walked here, to count frames and find a cut, and Pillow composes the pixels."""

import io
import struct
from collections.abc import Iterator

from PIL.GifImagePlugin import GifImageFile

from vqtool.images.picture import Metadata, Picture, Text
from vqtool.images.readers import pillow
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short

EXTENSION, IMAGE, TRAILER = b"!,;"
CONTROL, COMMENT, APPLICATION = 0xF9, 0xFE, 0xFF
ICC, XMP = b"ICCRGBG1012", b"XMP DataXMP"
LOOP_COUNTS = (b"NETSCAPE2.0", b"ANIMEXTS1.0")
XMP_TRAILER_BYTES = 258
"""XMP is not cut into pieces. A falling ramp after it leads any reader to the block's end."""
EXTRA = "extra extension blocks"


def read(data: bytes, request: Request) -> Picture:
    width, height, aspect = struct.unpack_from("<HH2xB", data, 6)
    request.check_size(max(width, 1), max(height, 1))
    ledger, control, frames = request.ledger, b"", list[bytes]()
    for block, pieces in _blocks(data, ledger):
        if block[0] == IMAGE:
            left, top, across, down = struct.unpack_from("<4H", block, 1)
            # A frame that overhangs the screen enlarges it.
            width, height = max(width, left + across), max(height, top + down)
            frames.append(control + block)
            control = b""
        elif block[1] == APPLICATION and pieces:
            name = bytes(pieces[0])
            body = block[3 + len(name) : -XMP_TRAILER_BYTES] if name == XMP else b"".join(pieces[1:])
            ledger.enter(EXTRA, name, body)
        elif block[1] == CONTROL:
            control = bytes(block)
        else:
            ledger.enter(EXTRA, block[1], b"".join(pieces))
    if not frames:
        raise corrupt("GIF", "it holds no picture")
    request.check_size(width, height)
    frame = request.choose_frame(len(frames))
    if frame:
        _note_merging(data, frames[frame], ledger)
    ledger.pass_over(*LOOP_COUNTS)
    comments = tuple(map(Text.comment, ledger.take_all(COMMENT)))
    metadata = Metadata(ledger.take(ICC), xmp=ledger.take(XMP), text=comments)
    if aspect:
        metadata = metadata.with_resolution(64, aspect + 15, None)
    return Picture(pillow.frame_samples(GifImageFile(io.BytesIO(data)), frame, ledger), metadata=metadata)


def _note_merging(data: bytes, frame: bytes, ledger: Ledger) -> None:
    """Pillow has indices only for a first frame, so a later one is read again as a file of its own."""
    alone = GifImageFile(io.BytesIO(data[: _screen_bytes(data)] + frame + bytes([TRAILER])))
    pillow.frame_samples(alone.crop(alone.tile[0].extents), 0, ledger)


def _blocks(data: bytes, ledger: Ledger) -> Iterator[tuple[memoryview, list[memoryview]]]:
    """Each image or extension, and its pieces of data."""
    view, position = memoryview(data), _screen_bytes(data)
    ledger.cover(0, position)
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
            ledger.cover(start, position)
            yield view[start:position], pieces
    except IndexError:
        raise cut_short("GIF", "the file ends before its trailer") from None
    ledger.cover(position, position + 1)


def _screen_bytes(data: bytes) -> int:
    """The header and the global palette."""
    return 13 + _palette_bytes(data[10])


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0
