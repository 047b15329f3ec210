"""A picture's metadata as chunks, and back."""

import math
from collections.abc import Iterator

from vqtool.formats import limits
from vqtool.formats.fields import Cursor, counted, deflate, inflate, varint
from vqtool.formats.vqz import Chunk, ChunkType, Container
from vqtool.images.picture import Metadata

DPI_UNIT = 10_000
"""Whole pixels per metre, which PNG states, are exact in ten-thousandths of a dot per inch."""
MAX_DPI = 2**32
PNG_COLOUR_TYPES = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
BLOBS = (ChunkType.ICC, ChunkType.EXIF, ChunkType.XMP)


def to_chunks(metadata: Metadata) -> tuple[Chunk, ...]:
    blobs = dict(zip(BLOBS, (metadata.icc, metadata.exif, metadata.xmp), strict=True))
    limits.check_metadata_size(sum(len(blob) for blob in blobs.values() if blob))
    chunks = [Chunk(type, _pack_blob(blob), type == ChunkType.ICC) for type, blob in blobs.items() if blob]
    if metadata.png_colour:
        entries = (varint(PNG_COLOUR_TYPES.index(type)) + counted(body) for type, body in metadata.png_colour)
        chunks.append(Chunk(ChunkType.PNG_COLOUR, b"".join(entries), leading=True))
    if metadata.dpi and all(math.isfinite(dpi) and 0 < dpi < MAX_DPI for dpi in metadata.dpi):
        body = b"".join(varint(max(1, round(dpi * DPI_UNIT))) for dpi in metadata.dpi)
        chunks.append(Chunk(ChunkType.RESOLUTION, body))
    return tuple(chunks)


def _pack_blob(blob: bytes) -> bytes:
    return varint(len(blob)) + min(blob, deflate(blob), key=len)


def from_chunks(container: Container) -> Metadata:
    cursors = {type: Cursor(body, "the metadata") for type in BLOBS if (body := container.chunk(type))}
    sizes = {type: cursor.varint() for type, cursor in cursors.items()}
    png_colour = container.chunk(ChunkType.PNG_COLOUR) or b""
    limits.check_metadata_size(sum(sizes.values()))
    blobs = {type: _read_blob(cursor, sizes[type]) for type, cursor in cursors.items()}
    resolution = container.chunk(ChunkType.RESOLUTION)
    return Metadata(
        icc=blobs.get(ChunkType.ICC),
        exif=blobs.get(ChunkType.EXIF),
        xmp=blobs.get(ChunkType.XMP),
        dpi=_read_dpi(Cursor(resolution, "the resolution")) if resolution else None,
        png_colour=tuple(dict(_read_png_colour(Cursor(png_colour, "the colour description"))).items()),
    )


def _read_blob(cursor: Cursor, size_bytes: int) -> bytes:
    stored = cursor.rest()
    return stored if len(stored) == size_bytes else inflate(stored, size_bytes, cursor.subject)


def _read_dpi(cursor: Cursor) -> tuple[float, float]:
    across, down = (cursor.within(1, MAX_DPI * DPI_UNIT, "value") / DPI_UNIT for _ in range(2))
    return across, down


def _read_png_colour(cursor: Cursor) -> Iterator[tuple[bytes, bytes]]:
    while cursor.remaining:
        number, body = cursor.varint(), cursor.counted()
        if number < len(PNG_COLOUR_TYPES):
            yield PNG_COLOUR_TYPES[number], body
