"""A picture's metadata as chunks, and back."""

import math
from collections.abc import Callable
from typing import TypeVar

from vqtool.entropy.fields import Cursor, counted, deflate, inflate, varint
from vqtool.errors import FormatError, LimitError, VqError
from vqtool.formats import limits
from vqtool.formats.vqz import Chunk, ChunkType, Container
from vqtool.images.picture import MOST_TEXTS, Meaning, Metadata, Picture, Text
from vqtool.images.png_chunks import OTHER_KEPT_CHUNKS

DPI_UNIT = 10_000
"""Whole pixels per metre, which PNG states, are exact in ten-thousandths of a dot per inch."""
MAX_DPI = 2**32
PNG_COLOUR_TYPES = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
REMARKS = ("text", "iptc", "extended_xmp")
"""The parts that can be of any size, and that change nothing of how a picture is shown."""
MAX_ASPECT = 2**31 - 1
KNOWN_MEANINGS = sum(meaning.value for meaning in Meaning)

Value = TypeVar("Value")


def to_chunks(metadata: Metadata) -> tuple[Chunk, ...]:
    blobs = {
        ChunkType.ICC: metadata.icc,
        ChunkType.EXIF: metadata.exif,
        ChunkType.XMP: metadata.xmp,
        ChunkType.TEXT: _pack_text(metadata.text),
        ChunkType.IPTC: metadata.iptc,
        ChunkType.EXTENDED_XMP: metadata.extended_xmp,
        ChunkType.GEOTIFF: metadata.geotiff,
        ChunkType.DICOM: metadata.dicom,
        ChunkType.STACK_TAGS: metadata.stack_tags,
    }
    limits.check_metadata_size(sum(len(blob) for blob in blobs.values() if blob))
    chunks = [Chunk(type, _pack_blob(blob), type == ChunkType.ICC) for type, blob in blobs.items() if blob]
    if metadata.png_colour:
        entries = (varint(PNG_COLOUR_TYPES.index(type)) + counted(body) for type, body in metadata.png_colour)
        chunks.append(Chunk(ChunkType.PNG_COLOUR, b"".join(entries), leading=True))
    if metadata.dpi and all(math.isfinite(dpi) and 0 < dpi < MAX_DPI for dpi in metadata.dpi):
        body = b"".join(varint(max(1, round(dpi * DPI_UNIT))) for dpi in metadata.dpi)
        chunks.append(Chunk(ChunkType.RESOLUTION, body))
    if metadata.aspect and all(0 < count <= MAX_ASPECT for count in metadata.aspect):
        chunks.append(Chunk(ChunkType.ASPECT, b"".join(map(varint, metadata.aspect))))
    if metadata.png_chunks:
        entries = (type + counted(body) for type, body in metadata.png_chunks if type in OTHER_KEPT_CHUNKS)
        chunks.append(Chunk(ChunkType.PNG_CHUNKS, b"".join(entries)))
    if metadata.meaning:
        chunks.append(Chunk(ChunkType.MEANING, bytes([metadata.meaning.value]), leading=True))
    if metadata.is_ycbcr:
        chunks.append(Chunk(ChunkType.YCBCR, b"", leading=True))
    return tuple(chunks)


def leaving_room(picture: Picture, size_bytes: float) -> Picture:
    """Without the largest of its remarks, for as long as they would take over half of a file of this size."""
    sizes = {
        part: sum(len(chunk.body) for chunk in to_chunks(Metadata(**{part: getattr(picture.metadata, part)})))
        for part in REMARKS
    }
    while 2 * sum(sizes.values()) > size_bytes:
        largest = max(sizes, key=sizes.__getitem__)
        picture, sizes[largest] = picture.without_part(largest), 0
    return picture


def _pack_text(text: tuple[Text, ...]) -> bytes:
    if len(text) > MOST_TEXTS:
        raise LimitError(f"the metadata has {len(text):,} texts, past the limit of {MOST_TEXTS:,}")
    return b"".join(
        varint(utf8) + b"".join(map(counted, (keyword, language, translated_keyword, content)))
        for keyword, content, utf8, language, translated_keyword in text
    )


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
        text=read(ChunkType.TEXT, "the text", lambda cursor: _read_text(read_blob(cursor))) or (),
        iptc=read(ChunkType.IPTC, "the IPTC", read_blob),
        extended_xmp=read(ChunkType.EXTENDED_XMP, "the extended XMP", read_blob),
        png_chunks=read(ChunkType.PNG_CHUNKS, "the list of PNG chunks", _read_png_chunks) or (),
        geotiff=read(ChunkType.GEOTIFF, "the GeoTIFF tags", read_blob),
        aspect=read(ChunkType.ASPECT, "the pixel aspect ratio", _read_aspect),
        meaning=meaning_of(container),
        dicom=read(ChunkType.DICOM, "the DICOM tags", read_blob),
        is_ycbcr=_is_ycbcr(container),
        stack_tags=read(ChunkType.STACK_TAGS, "the description of the stack", read_blob),
    )
    return metadata, faults


def meaning_of(container: Container) -> Meaning:
    flags = container.chunk(ChunkType.MEANING) or b"\0"
    return Meaning(flags[0] & KNOWN_MEANINGS)


def _is_ycbcr(container: Container) -> bool:
    body = container.chunk(ChunkType.YCBCR)
    if body is not None and (
        body or container.header.channels != 3 or container.chunk(ChunkType.SAMPLE_TYPE)
    ):
        raise FormatError("its kind of YCbCr is unknown: the file is damaged, or needs a newer vqtool")
    return body is not None


def lossy_ratio(container: Container, layers: int) -> float | None:
    """None if the first `layers` are known to give the samples that were first encoded."""
    header = container.header
    is_exact = header.max_error == 0 and layers == len(header.scales)
    if is_exact and Meaning.WAS_LOSSY not in meaning_of(container):
        return None
    sample_bytes = header.width * header.height * header.channels * header.sample_bits // 8
    return sample_bytes / max(sum(map(len, container.layers[:layers])), 1)


def _read_dpi(cursor: Cursor) -> tuple[float, float]:
    across, down = (cursor.within(1, MAX_DPI * DPI_UNIT, "value") / DPI_UNIT for _ in range(2))
    return across, down


def _read_aspect(cursor: Cursor) -> tuple[int, int]:
    return cursor.within(1, MAX_ASPECT, "value"), cursor.within(1, MAX_ASPECT, "value")


def _read_text(blob: bytes) -> tuple[Text, ...]:
    cursor, text = Cursor(blob, "the text"), list[Text]()
    while cursor.remaining:
        if len(text) == MOST_TEXTS:
            raise cursor.damaged("it has too many entries")
        utf8 = bool(cursor.within(0, 1, "encoding"))
        keyword, language, translated_keyword, content = (cursor.counted() for _ in range(4))
        text.append(Text(keyword, content, utf8, language, translated_keyword))
    return tuple(text)


def _read_png_chunks(cursor: Cursor) -> tuple[tuple[bytes, bytes], ...]:
    bodies = {}
    while cursor.remaining:
        type, body = cursor.take(4), cursor.counted()
        if type in OTHER_KEPT_CHUNKS:
            bodies[type] = body
    return tuple(bodies.items())


def _read_png_colour(cursor: Cursor) -> tuple[tuple[bytes, bytes], ...]:
    bodies = {}
    while cursor.remaining:
        number, body = cursor.varint(), cursor.counted()
        if number < len(PNG_COLOUR_TYPES):
            bodies[PNG_COLOUR_TYPES[number]] = body
    return tuple(bodies.items())
