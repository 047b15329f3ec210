"""JPEG. Pillow writes the picture with its profile, EXIF and XMP, and the other segments are added here."""

import struct
from collections.abc import Iterator

from vqtool.images import xmp
from vqtool.images.fitting import SEGMENT_BYTES
from vqtool.images.picture import Metadata, Picture
from vqtool.images.writers.pillow import info_of, saved, subsampling_at

QUALITY = 95
APP1, APP13, COMMENT = 0xE1, 0xED, 0xFE
APPLICATION_MARKERS = range(0xE0, 0xF0)
JFIF_DENSITY = slice(14, 18)
PHOTOSHOP_PREFIX, IPTC_RESOURCE = b"Photoshop 3.0\0", b"8BIM\x04\x04\0\0"
PIECE_BYTES = SEGMENT_BYTES - 128
"""Leaves room for any prefix."""


def write(picture: Picture, quality: int = QUALITY) -> bytes:
    metadata = picture.metadata
    subsampling = "4:4:4" if picture.colours == 1 else subsampling_at(quality)
    data = bytearray(saved(picture, "JPEG", **info_of(metadata), quality=quality, subsampling=subsampling))
    if metadata.aspect:
        data[JFIF_DENSITY] = struct.pack(">HH", *metadata.aspect)
    position = 2
    while data[position + 1] in APPLICATION_MARKERS:
        position += 2 + int.from_bytes(data[position + 2 : position + 4])
    data[position:position] = b"".join(
        struct.pack(">BBH", 0xFF, marker, 2 + len(body)) + body for marker, body in _segments(metadata)
    )
    return bytes(data)


def _segments(metadata: Metadata) -> Iterator[tuple[int, bytes]]:
    if extended := metadata.extended_xmp:
        prefix = xmp.EXTENDED_PREFIX + xmp.extension_id(metadata.xmp, extended)
        for start, piece in _pieces(extended):
            yield APP1, prefix + struct.pack(">II", len(extended), start) + piece
    if iptc := metadata.iptc:
        for _, piece in _pieces(IPTC_RESOURCE + len(iptc).to_bytes(4) + iptc + bytes(len(iptc) % 2)):
            yield APP13, PHOTOSHOP_PREFIX + piece
    for entry in metadata.text:
        yield COMMENT, entry.content


def _pieces(whole: bytes) -> Iterator[tuple[int, bytes]]:
    return ((start, whole[start : start + PIECE_BYTES]) for start in range(0, len(whole), PIECE_BYTES))
