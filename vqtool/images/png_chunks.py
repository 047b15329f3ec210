"""PNG's framing, shared by its reader and its writer."""

import struct
import zlib

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")
"""IHDR: width, height, bit depth, colour type, compression, filtering and interlacing."""
RESOLUTION = struct.Struct(">IIB")
"""pHYs: pixels across and down in a unit, which is a metre if the last is 1."""
COLOUR_CHUNK_BYTES = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4}
XMP_KEYWORD = b"XML:com.adobe.xmp"
PNG_UNIT = 100_000
"""What stands for 1 in gAMA and cHRM."""
METRES_PER_INCH = 0.0254


def framed(kind: bytes, body: bytes) -> tuple[bytes, bytes, bytes]:
    """A chunk in three pieces, so that its body is copied only when the file is joined."""
    return struct.pack(">I4s", len(body), kind), body, zlib.crc32(body, zlib.crc32(kind)).to_bytes(4)
