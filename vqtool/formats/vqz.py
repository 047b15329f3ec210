"""The `.vqz` container: a header, then frames, each a layer or a chunk with a running CRC-32.

header | codebook, colour profile | layer | layer | ... | other metadata

The header counts the layers and the chunks after them, so a cut is noticed wherever it falls.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from typing import BinaryIO, NamedTuple
from zlib import crc32

from vqtool.entropy.fields import VARINT_BYTES, Cursor, OutOfBytes, varint
from vqtool.errors import FormatError, TruncatedError
from vqtool.formats import magic
from vqtool.formats.header import Header, pack_header, read_header

LONGEST_HEADER_BYTES = 512
CRC_BYTES = 4
CHUNK_MARK = 0
OPTIONAL = 1
"""In a chunk's type: a reader that does not know the chunk may skip it."""
TIED_TO_LAYERS = 2
"""In a chunk's type: whoever changes the layers and does not know the chunk must drop it."""


class ChunkType(IntEnum):
    CODEBOOK = 4
    ICC = 4 | OPTIONAL
    PNG_COLOUR = 8 | OPTIONAL
    EXIF = 12 | OPTIONAL
    XMP = 16 | OPTIONAL
    RESOLUTION = 20 | OPTIONAL
    MEANING = 24 | OPTIONAL
    TEXT = 28 | OPTIONAL
    IPTC = 32 | OPTIONAL
    EXTENDED_XMP = 36 | OPTIONAL
    PNG_CHUNKS = 40 | OPTIONAL
    GEOTIFF = 44 | OPTIONAL
    ASPECT = 48 | OPTIONAL
    STACK_TAGS = 128 | OPTIONAL
    SAMPLE_TYPE = 160
    DICOM = 160 | OPTIONAL
    YCBCR = 164
    PLACEMENTS = 192


KNOWN_CHUNKS = frozenset(ChunkType)
SAMPLE_TYPES = {"int8": b"\1", "int16": b"\1", "bool": b"\2"}
"""The body of the chunk for each type that is not unsigned. The header gives the width."""


class Chunk(NamedTuple):
    type: int
    body: bytes
    leading: bool = False
    """Whether it comes before the first layer."""


class Container(NamedTuple):
    """The sound part of a file."""

    header: Header
    header_bytes: int
    layers: tuple[bytes, ...]
    ends: tuple[int, ...]
    """For each layer, the offset just past its checksum."""
    chunks: tuple[Chunk, ...]
    fault: FormatError | None
    """Why reading stopped short, if it did: `TruncatedError` for a cut."""

    def chunk(self, type: ChunkType) -> bytes | None:
        return next((chunk.body for chunk in self.chunks if chunk.type == type), None)

    @property
    def sample_type(self) -> str:
        """numpy's name for the samples that decoding gives."""
        body, bits = self.chunk(ChunkType.SAMPLE_TYPE), self.header.sample_bits
        if body is None:
            return f"uint{bits}"
        if body == SAMPLE_TYPES[f"int{bits}"]:
            return f"int{bits}"
        if body == SAMPLE_TYPES["bool"] and (bits, self.header.peak) == (8, 1):
            return "bool"
        raise FormatError("its type of sample is unknown: the file is damaged, or needs a newer vqtool")

    @property
    def reads_codebook(self) -> bool:
        """Whether decoding looks for one, if the header names it."""
        return bool(self.header.scheme_layers) or self.chunk(ChunkType.PLACEMENTS) is not None

    @property
    def is_signed(self) -> bool:
        return self.sample_type.startswith("int")


def sample_type_chunks(name: str) -> tuple[Chunk, ...]:
    return (Chunk(ChunkType.SAMPLE_TYPE, SAMPLE_TYPES[name], leading=True),) if name in SAMPLE_TYPES else ()


def pack(header: Header, layers: Sequence[bytes], chunks: Sequence[Chunk] = ()) -> bytes:
    """A whole file. `header.scales` has one scale for each layer."""
    # So that a file's first bytes tell its type of sample, however large the other chunks are.
    chunks = sorted(chunks, key=lambda chunk: chunk.type != ChunkType.SAMPLE_TYPE)
    leading = [_chunk_frame(chunk) for chunk in chunks if chunk.leading]
    trailing = [_chunk_frame(chunk) for chunk in chunks if not chunk.leading]
    parts = [pack_header(replace(header, trailing_chunks=len(trailing)))]
    crc = crc32(parts[0])
    for opening, body in [*leading, *((varint(len(layer) + 1), layer) for layer in layers), *trailing]:
        # The run leaves out the stored CRCs: taking one in would reset it, and hide swapped frames.
        crc = crc32(body, crc32(opening, crc))
        parts += [opening, body, crc.to_bytes(CRC_BYTES, "little")]
    return b"".join(parts)


def _chunk_frame(chunk: Chunk) -> tuple[bytes, bytes]:
    return varint(CHUNK_MARK) + varint(chunk.type) + varint(len(chunk.body)), chunk.body


def parse(data: bytes) -> Container:
    """Read as far as the file is sound. A fault in the header is raised, and a later one is recorded."""
    if magic.kind_of(data) != "vqz" and not (data and magic.VQZ.startswith(data)):
        raise magic.wrong_kind(data, "a .vqz file")
    cursor = Cursor(data, "the header")
    try:
        cursor.take(magic.MAGIC_BYTES)
        header = read_header(cursor)
    except OutOfBytes:
        raise TruncatedError(
            "the file is cut short within its header, so not even --partial can decode it"
        ) from None
    header_bytes = cursor.position
    frames = _Frames(cursor, header)
    fault = frames.read_all()
    check_chunks(frames.chunks)
    return Container(
        header, header_bytes, tuple(frames.layers), tuple(frames.ends), tuple(frames.chunks), fault
    )


def check_chunks(chunks: Sequence[Chunk]) -> None:
    for chunk in chunks:
        if chunk.type not in KNOWN_CHUNKS and not chunk.type & OPTIONAL:
            raise FormatError(
                f"the file needs a chunk of type {chunk.type}, which this release does not know: "
                "upgrade vqtool"
            )


def is_whole(file: BinaryIO) -> bool:
    """Whether this is a `.vqz` that ends where its last frame does. No body is read, so no CRC is checked."""
    cursor = Cursor(file.read(LONGEST_HEADER_BYTES), "the file")
    try:
        if cursor.take(magic.MAGIC_BYTES) != magic.VQZ:
            return False
        header = read_header(cursor)
    except OutOfBytes:
        return False
    position, size_bytes = cursor.position, file.seek(0, os.SEEK_END)
    layers, trailing = len(header.scales), header.trailing_chunks
    with suppress(FormatError):
        while (layers or trailing) and position < size_bytes:
            file.seek(position)
            cursor = Cursor(file.read(3 * VARINT_BYTES), "the file")
            if (opening := cursor.varint()) == CHUNK_MARK:
                _, body_bytes = cursor.varint(), cursor.varint()
                trailing -= not layers
            else:
                body_bytes, layers = opening - 1, layers - 1
            position += cursor.position + body_bytes + CRC_BYTES
    return (layers, trailing, position) == (0, 0, size_bytes)


class _Frames:
    """Collects the frames that follow a header."""

    def __init__(self, cursor: Cursor, header: Header) -> None:
        self.cursor = cursor
        self.header = header
        self.crc = crc32(cursor.data[: cursor.position])
        self.layers: list[bytes] = []
        self.ends: list[int] = []
        self.chunks: list[Chunk] = []

    def read_all(self) -> FormatError | None:
        count = len(self.header.scales)
        try:
            while len(self.layers) < count:
                self._read(f"layer {len(self.layers) + 1} of {count}")
            for _ in range(self.header.trailing_chunks):
                self._read("the metadata after the last layer")
        except OutOfBytes:
            if len(self.layers) == count:
                return TruncatedError("the file is cut short, in the metadata after its last layer")
            return TruncatedError(f"the file is cut short, with {len(self.layers)} of {count} layers whole")
        except FormatError as fault:
            return fault
        if self.cursor.remaining:
            return FormatError(f"the file is damaged: {self.cursor.remaining:,} stray bytes follow its end")
        return None

    def _read(self, subject: str) -> None:
        cursor, start = self.cursor, self.cursor.position
        cursor.subject = subject
        opening = cursor.varint()
        if opening == CHUNK_MARK:
            if len(self.layers) < len(self.header.scales):
                cursor.subject = f"a chunk before {subject}"
            type, body = cursor.varint(), cursor.counted()
            self._check(start)
            self.chunks.append(Chunk(type, body, leading=not self.layers))
        elif len(self.layers) < len(self.header.scales):
            body = cursor.take(opening - 1)
            self._check(start)
            self.layers.append(body)
            self.ends.append(cursor.position)
        else:
            raise cursor.damaged("it is not a chunk")

    def _check(self, start: int) -> None:
        self.crc = crc32(memoryview(self.cursor.data)[start : self.cursor.position], self.crc)
        if self.crc != self.cursor.unsigned(CRC_BYTES):
            raise self.cursor.damaged("its checksum does not match")
