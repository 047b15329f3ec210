"""A PNG file as its checked chunks, and a still picture from them, which libpng decodes."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import imagecodecs
import numpy as np

from vqtool.errors import ImageError
from vqtool.images import png_chunks
from vqtool.images.picture import Samples
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.quiet import captured_log
from vqtool.images.readers.request import corrupt, cut_short

PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
GREY, PALETTE = 0, 3
EXTRA = "extra chunks"


@dataclass(frozen=True)
class Chunk:
    kind: bytes
    whole: memoryview

    @classmethod
    def of(cls, kind: bytes, body: bytes) -> "Chunk":
        return cls(kind, memoryview(b"".join(png_chunks.framed(kind, body))))

    @property
    def body(self) -> bytes:
        return bytes(self.whole[8:-4])


def chunks_of(data: bytes) -> Iterator[Chunk]:
    view, position, kind = memoryview(data), len(png_chunks.SIGNATURE), b""
    while kind != b"IEND":
        end = position + 12 + int.from_bytes(data[position : position + 4])
        if end > len(data):
            raise cut_short("PNG", "the file ends before its last chunk")
        kind = data[position + 4 : position + 8]
        if not kind.isalpha():
            raise corrupt("PNG", f"there is no chunk at byte {position}")
        if zlib.crc32(view[position + 4 : end - 4]) != int.from_bytes(data[end - 4 : end]):
            raise corrupt("PNG", f"the checksum (CRC) of its {kind.decode()} chunk is wrong")
        if kind[:1].isupper() and kind not in PIXEL_CHUNKS:
            raise ImageError(f"this PNG needs the chunk {kind.decode()}, which is not part of the standard")
        yield Chunk(kind, view[position:end])
        position = end


def decode(chunks: Iterable[Chunk], ledger: Ledger) -> Samples:
    still = b"".join([png_chunks.SIGNATURE, *(chunk.whole for chunk in chunks if chunk.kind in PIXEL_CHUNKS)])
    try:
        with captured_log("imagecodecs") as complaints:
            samples = imagecodecs.png_decode(still)
    except imagecodecs.PngError as error:
        if "Not enough image data" in str(error):
            raise cut_short("PNG", "it holds fewer rows than its header says") from error
        raise
    # Of what libpng finds after the last row, it only warns.
    said = " ".join(complaints)
    if "incorrect data check" in said:
        raise corrupt("PNG", "the checksum of its pixel data is wrong")
    if "Too much image data" in said or "Extra compressed data" in said:
        ledger.name("spare data after its last row")
    return np.atleast_3d(samples)
