"""PNG's framing, shared by its reader and its writer."""

import struct
import zlib

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")
"""IHDR: width, height, bit depth, colour type, compression, filtering and interlacing."""
RESOLUTION = struct.Struct(">IIB")
"""pHYs: pixels across and down in a unit, which is a metre if the last is 1."""
COLOUR_CHUNK_BYTES = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4}
OTHER_KEPT_CHUNKS = (b"mDCV", b"cLLI", b"sBIT", b"bKGD", b"tIME")
RAW_PROFILE = b"Raw profile type "
"""How the keyword starts of a text in which ImageMagick keeps other formats' metadata, in hexadecimal."""
XMP_KEYWORD = b"XML:com.adobe.xmp"
PNG_UNIT = 100_000
"""What stands for 1 in gAMA and cHRM."""
METRES_PER_INCH = 0.0254


def is_sound(kind: bytes, body: bytes, channels: int) -> bool:
    """Whether a colour chunk, or another that is kept, has the size that it needs with so many channels."""
    others = {b"mDCV": 24, b"cLLI": 8, b"sBIT": channels, b"bKGD": 6 if channels > 2 else 2, b"tIME": 7}
    return (COLOUR_CHUNK_BYTES | others).get(kind) == len(body)


def framed(kind: bytes, body: bytes) -> tuple[bytes, bytes, bytes]:
    """A chunk in three pieces, so that its body is copied only when the file is joined."""
    return struct.pack(">I4s", len(body), kind), body, zlib.crc32(body, zlib.crc32(kind)).to_bytes(4)
