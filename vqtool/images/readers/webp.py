"""WebP. libwebp decodes a still straight into an array, and Pillow composes an animation's frames."""

import io
import struct
from collections.abc import Iterator

from vqtool.images.picture import Metadata, Picture, Samples
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short

RIFF_HEADER_BYTES, FRAME_HEADER_BYTES = 12, 16
PIXEL_CHUNKS = (b"VP8 ", b"VP8L", b"ALPH")
EXTRA = "extra chunks"


def read(data: bytes, request: Request) -> Picture:
    ledger = request.ledger
    request.check_size(*_size(data))
    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise cut_short("WebP", f"the file holds {len(data):,} of its {end:,} bytes")
    covered = RIFF_HEADER_BYTES
    for kind, body in _chunks(memoryview(data)[RIFF_HEADER_BYTES:end]):
        ledger.enter(EXTRA, kind, body)
        covered += 8 + len(body) + len(body) % 2
    ledger.cover(0, covered)
    ledger.pass_over(b"VP8X", b"ANIM")
    frames = ledger.take_all(b"ANMF")
    frame = request.choose_frame(len(frames) or 1)
    metadata = Metadata(ledger.take(b"ICCP"), ledger.take(b"EXIF"), ledger.take(b"XMP "))
    if not frames:
        return Picture(_still(data, ledger), metadata=metadata)
    for kind, _ in _chunks(memoryview(frames[frame])[FRAME_HEADER_BYTES:]):
        if kind not in PIXEL_CHUNKS:
            ledger.name(EXTRA, kind)
    return Picture(_animation_frame(data, frame, ledger), metadata=metadata)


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


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while len(data) >= 8:
        kind, size = struct.unpack_from("<4sI", data)
        if 8 + size > len(data):
            raise corrupt("WebP", "a chunk runs past the end of the file")
        yield kind, data[8 : 8 + size]
        data = data[8 + size + size % 2 :]


def _still(data: bytes, ledger: Ledger) -> Samples:
    import imagecodecs

    samples = imagecodecs.webp_decode(data)
    if not ledger.take(b"VP8L"):
        ledger.take(b"VP8 ")
        if samples.shape[2] == 4:  # libwebp ignores alpha that the header does not announce
            ledger.take(b"ALPH")
    return samples


def _animation_frame(data: bytes, frame: int, ledger: Ledger) -> Samples:
    from PIL.WebPImagePlugin import WebPImageFile

    from vqtool.images.readers import pillow

    return pillow.frame_samples(WebPImageFile(io.BytesIO(data)), frame, ledger)
