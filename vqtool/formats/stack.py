"""A `.vqz` that holds a stack of frames: a header, then records, of which the last is the index.

header | picture header, chunks | frame | frame | another picture header | frame | ... | index

A frame holds its layers, and points back at its picture header and its chunks, so whatever frames have in
common is stored once. Each record has a CRC-32 of its own: any frame can be checked without the others, and
a fault costs only the frames that need that record.
"""

import os
from array import array
from binascii import crc_hqx
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from functools import lru_cache
from typing import BinaryIO, NamedTuple
from zlib import crc32

from vqtool.entropy.fields import VARINT_BYTES, Cursor, OutOfBytes, counted, varint
from vqtool.errors import FormatError, TruncatedError
from vqtool.formats import magic, vqz
from vqtool.formats.header import Header, pack_header, read_header
from vqtool.formats.vqz import CRC_BYTES, Chunk, ChunkType, Container

SIGNATURE = magic.STACK
MAX_FRAMES = 2**31 - 1
MAX_GROUP_FRAMES = 64
"""A frame whose number is a multiple of this stands alone, which bounds the work of reaching any frame."""
MAX_CHUNKS = 255
LONGEST_HEADER_BYTES = len(SIGNATURE) + 2 * VARINT_BYTES + 2
CACHED_RECORDS = 32


class RecordType(IntEnum):
    """A record of any higher type is a chunk of that type."""

    FRAME = 1
    PICTURE = 2
    INDEX = 3


class Frame(NamedTuple):
    header: Header
    layers: Sequence[bytes]
    chunks: Sequence[Chunk] = ()
    follows: bool = False
    """Whether the frame before is its reference."""

    @property
    def container(self) -> Container:
        """As a picture's own file would give it, but that it has no offsets."""
        return Container(self.header, 0, tuple(self.layers), (), tuple(self.chunks), None)

    def packed(self) -> bytes:
        """As a picture's own file, which decodes unless it follows."""
        return vqz.pack(self.header, self.layers, self.chunks)


def is_stack(start: bytes) -> bool:
    return start.startswith(SIGNATURE)


def is_stack_file(file: BinaryIO) -> bool:
    """Of a file that can seek, and is left at its start."""
    start = file.read(len(SIGNATURE))
    file.seek(0)
    return is_stack(start)


def _check(place: int, opening: bytes, body: bytes) -> bytes:
    """`place` is a frame's number, or another record's offset, so a record is sound only where it belongs."""
    return crc32(body, crc32(place.to_bytes(8, "little") + opening)).to_bytes(CRC_BYTES, "little")


def _record(type: int, place: int, body: bytes) -> bytes:
    opening = varint(type) + varint(len(body))
    return opening + body + _check(place, opening, body)


def _entry_bytes(largest_offset: int) -> int:
    return -(-largest_offset.bit_length() // 8)


def _shared_parts(frame: Frame) -> list[tuple[int, bytes]]:
    header = pack_header(replace(frame.header, trailing_chunks=0))
    return [(RecordType.PICTURE, header), *((chunk.type, chunk.body) for chunk in frame.chunks)]


def _key(type: int, body: bytes) -> bytes:
    from hashlib import sha256

    return varint(type) + sha256(body).digest()


class Writer:
    """Gives the bytes of a file in order: `header`, `frame` for each frame, and `index`."""

    def __init__(self, frames: int) -> None:
        fields = SIGNATURE + varint(0) + varint(frames)
        self.header = fields + crc_hqx(fields, 0xFFFF).to_bytes(2, "little")
        self.size_bytes = len(self.header)
        self._offsets = array("Q")
        self._shared: dict[bytes, int] = {}

    def frame(self, frame: Frame) -> bytes:
        """Its record, after those of any parts that no earlier frame had."""
        records, fields = [], [varint(2 * len(frame.chunks) + frame.follows)]
        for type, body in _shared_parts(frame):
            if (key := _key(type, body)) not in self._shared:
                self._shared[key] = self.size_bytes
                records.append(self._add(type, self.size_bytes, body))
            fields.append(varint(self._shared[key]))
        *earlier, last = frame.layers
        self._offsets.append(self.size_bytes)
        body = b"".join([*fields, *map(counted, earlier), last])
        return b"".join([*records, self._add(RecordType.FRAME, len(self._offsets) - 1, body)])

    def index(self) -> bytes:
        width = _entry_bytes(self._offsets[-1])
        entries = b"".join(offset.to_bytes(width, "little") for offset in self._offsets)
        return self._add(RecordType.INDEX, self.size_bytes, entries + bytes([width]))

    def unwritten_bytes(self, chunks: Iterable[Chunk]) -> int:
        """What the records of these chunks would add."""
        return sum(
            len(_record(type, 0, body)) for type, body, _ in chunks if _key(type, body) not in self._shared
        )

    def _add(self, type: int, place: int, body: bytes) -> bytes:
        record = _record(type, place, body)
        self.size_bytes += len(record)
        return record


def most_index_bytes(frames: int, size_bytes: int) -> int:
    """In a file of at most this size."""
    body_bytes = frames * _entry_bytes(size_bytes) + 1
    return 1 + len(varint(body_bytes)) + body_bytes + CRC_BYTES


def most_framing_bytes(chunks: int, size_bytes: int) -> int:
    """The most by which a frame, in a file of at most this size, outweighs its picture's file with no chunks.

    That is its picture header's record, its own type and count, and a pointer for each part.
    """
    return (3 + CRC_BYTES) + 3 + (2 + chunks) * len(varint(size_bytes))


def header_record_bytes(header: Header) -> int:
    """What a frame saves if an earlier one has its picture header."""
    return len(_record(RecordType.PICTURE, 0, pack_header(replace(header, trailing_chunks=0))))


def pieces(count: int, frames: Iterable[Frame]) -> Iterator[bytes]:
    writer = Writer(count)
    yield writer.header
    yield from map(writer.frame, frames)
    yield writer.index()


def pack(frames: Sequence[Frame]) -> bytes:
    return b"".join(pieces(len(frames), frames))


def _read_count(cursor: Cursor) -> int:
    cursor.take(len(SIGNATURE))
    if flags := cursor.varint():
        raise FormatError(
            f"the stack sets flag {flags.bit_length() - 1}, which this release does not know: "
            "the file is damaged, or needs a newer vqtool"
        )
    frames = cursor.within(1, MAX_FRAMES, "count of frames")
    if crc_hqx(cursor.data[: cursor.position], 0xFFFF) != cursor.unsigned(2):
        raise cursor.damaged("its checksum does not match")
    return frames


class Reader:
    """Gives any frame of a file that can seek. A fault in a frame is raised when that frame is asked for."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size_bytes = file.seek(0, os.SEEK_END)
        cursor = Cursor(self._read(0, LONGEST_HEADER_BYTES), "the header")
        try:
            self.frames = _read_count(cursor)
        except OutOfBytes:
            raise TruncatedError(
                "the file is cut short within its header, so not even --partial can decode it"
            ) from None
        self.header_bytes = cursor.position
        self.fault: FormatError | None = None
        """Why the index could not be used, if it could not: `TruncatedError` for a cut."""
        self._entries, self._width = self._read_index() or self._walk()
        self.found = len(self._entries) // self._width
        """How many frames, from the first, are there to be asked for. All are, unless there is a fault."""
        self._shared = lru_cache(CACHED_RECORDS)(self._read_shared)

    def frame(self, number: int) -> Frame:
        if number >= self.found:
            assert self.fault is not None
            raise self.fault
        offset = int.from_bytes(self._entries[number * self._width : (number + 1) * self._width], "little")
        cursor = Cursor(b"", f"frame {number}")
        type, cursor.data = self._record(offset, number, cursor.subject)
        chunk_count, follows = divmod(cursor.within(0, 2 * MAX_CHUNKS + 1, "count of chunks"), 2)
        try:
            header, *parts = (
                self._shared(cursor.within(0, offset - 1, "pointer")) for _ in range(1 + chunk_count)
            )
        except FormatError as fault:
            raise FormatError(f"frame {number} cannot be read: {fault}") from None
        chunks = [part for part in parts if isinstance(part, Chunk)]
        if (
            type != RecordType.FRAME
            or not isinstance(header, Header)
            or len(dict(c[:2] for c in chunks)) < len(parts)
        ):
            raise cursor.damaged("its records are of the wrong types")
        has_placements = any(chunk.type == ChunkType.PLACEMENTS for chunk in chunks)
        if follows and (has_placements or not number % MAX_GROUP_FRAMES):
            raise cursor.damaged("it cannot have a reference")
        vqz.check_chunks(chunks)
        layers = [*(cursor.counted() for _ in header.scales[1:]), cursor.rest()]
        return Frame(header, layers, chunks, bool(follows))

    def _read_shared(self, offset: int) -> Header | Chunk:
        subject = f"the record at byte {offset:,}"
        type, body = self._record(offset, offset, subject)
        if type > max(RecordType):
            return Chunk(type, body)
        cursor = Cursor(body, subject)
        if type == RecordType.PICTURE and cursor.take(magic.MAGIC_BYTES) == magic.VQZ:
            header = read_header(cursor)
            if not (cursor.remaining or header.trailing_chunks):
                return header
        raise cursor.damaged("it is neither a picture header nor a chunk")

    def _read(self, offset: int, size_bytes: int) -> bytes:
        self.file.seek(min(offset, self.size_bytes))
        return self.file.read(size_bytes)

    def _opening(self, offset: int, subject: str) -> tuple[int, bytes, int]:
        """A record's type, its bytes before its body, and its body's length."""
        cursor = Cursor(self._read(offset, 2 * VARINT_BYTES), subject)
        type, body_bytes = cursor.varint(), cursor.varint()
        if offset + cursor.position + body_bytes + CRC_BYTES > self.size_bytes:
            raise OutOfBytes(f"{subject} is damaged: it runs past the end of the file")
        return type, cursor.data[: cursor.position], body_bytes

    def _record(self, offset: int, place: int, subject: str) -> tuple[int, bytes]:
        type, opening, body_bytes = self._opening(offset, subject)
        body = self._read(offset + len(opening), body_bytes)
        if self.file.read(CRC_BYTES) != _check(place, opening, body):
            raise FormatError(f"{subject} is damaged: its checksum does not match")
        return type, body

    def _read_index(self) -> tuple[bytes, int] | None:
        """Its last byte is the width of its entries, which tells where it starts."""
        (width,) = self._read(self.size_bytes - CRC_BYTES - 1, 1)
        body_bytes = self.frames * width + 1
        offset = self.size_bytes - CRC_BYTES - body_bytes - len(varint(body_bytes)) - 1
        if 1 <= width <= 8 and offset >= self.header_bytes:
            with suppress(FormatError):
                type, body = self._record(offset, offset, "the index")
                if (type, len(body)) == (RecordType.INDEX, body_bytes):
                    return body[:-1], width
        return None

    def _walk(self) -> tuple[bytes, int]:
        """In place of the index: the frames that can be found by going from one record to the next."""
        entries, offset, type = bytearray(), self.header_bytes, -1
        self.fault = FormatError("the file is damaged: its index is unsound, or stray bytes follow it")
        try:
            while type not in (0, RecordType.INDEX):
                type, opening, body_bytes = self._opening(offset, "a record")
                if type == RecordType.FRAME and len(entries) < 8 * self.frames:
                    entries += offset.to_bytes(8, "little")
                offset += len(opening) + body_bytes + CRC_BYTES
        except OutOfBytes:
            self.fault = TruncatedError(
                f"the file is cut short, with {len(entries) // 8:,} of {self.frames:,} frames whole"
            )
        except FormatError:
            pass
        return bytes(entries), 8
