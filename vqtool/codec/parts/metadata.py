"""A picture's metadata as chunks, and back."""

import math
from collections.abc import Callable
from typing import TypeVar

from vqtool.entropy.fields import Cursor, counted, deflate, inflate, varint
from vqtool.errors import VqError
from vqtool.formats import limits
from vqtool.formats.vqz import Chunk, ChunkType, Container
from vqtool.images.picture import Metadata

DPI_UNIT = 10_000
"""Whole pixels per metre, which PNG states, are exact in ten-thousandths of a dot per inch."""
MAX_DPI = 2**32
PNG_COLOUR_TYPES = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
BLOBS = (ChunkType.ICC, ChunkType.EXIF, ChunkType.XMP)

Value = TypeVar("Value")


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


def from_chunks(container: Container) -> tuple[Metadata, list[VqError]]:
    """The metadata that can be read, and a fault for each chunk that cannot."""
    if not container.chunks:
        return Metadata(), []
    faults: list[VqError] = []
    unpacked_bytes = 0

    def read(type: ChunkType, subject: str, parse: Callable[[Cursor], Value]) -> Value | None:
        try:
            return parse(Cursor(body, subject)) if (body := container.chunk(type)) else None
        except VqError as fault:
            faults.append(fault)
            return None

    def read_blob(cursor: Cursor) -> bytes:
        nonlocal unpacked_bytes
        size_bytes, stored = cursor.varint(), cursor.rest()
        limits.check_metadata_size(unpacked_bytes + size_bytes)
        unpacked_bytes += size_bytes
        return stored if len(stored) == size_bytes else inflate(stored, size_bytes, cursor.subject)

    metadata = Metadata(
        icc=read(ChunkType.ICC, "the colour profile", read_blob),
        exif=read(ChunkType.EXIF, "the EXIF", read_blob),
        xmp=read(ChunkType.XMP, "the XMP", read_blob),
        dpi=read(ChunkType.RESOLUTION, "the resolution", _read_dpi),
        png_colour=read(ChunkType.PNG_COLOUR, "the colour description", _read_png_colour) or (),
    )
    return metadata, faults


def _read_dpi(cursor: Cursor) -> tuple[float, float]:
    across, down = (cursor.within(1, MAX_DPI * DPI_UNIT, "value") / DPI_UNIT for _ in range(2))
    return across, down


def _read_png_colour(cursor: Cursor) -> tuple[tuple[bytes, bytes], ...]:
    bodies = {}
    while cursor.remaining:
        number, body = cursor.varint(), cursor.counted()
        if number < len(PNG_COLOUR_TYPES):
            bodies[PNG_COLOUR_TYPES[number]] = body
    return tuple(bodies.items())
