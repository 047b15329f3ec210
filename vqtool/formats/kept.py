"""A `.vqz` of format version 2, which keeps a whole file byte for byte.

header | frame | frame | ... | the original's SHA-256

Each frame gives the next bytes of the original, so both directions stream. It has a running CRC-32.
"""

import os
from binascii import crc_hqx
from collections.abc import Iterable, Iterator
from enum import IntEnum, IntFlag
from typing import BinaryIO, NamedTuple
from zlib import crc32

from vqtool.entropy.fields import VARINT_BYTES, Cursor, OutOfBytes, counted, varint
from vqtool.errors import FormatError, TruncatedError
from vqtool.formats import magic
from vqtool.formats.header import KEPT_VERSION, MAX_SIDE

SIGNATURE = magic.VQZ + bytes([KEPT_VERSION])
KEPT_FILE = 1
"""What a file of this version holds. 2 is a stack, and other numbers are for later releases."""
MAX_NAME_BYTES = 1023
LONGEST_HEADER_BYTES = 2048
MAX_FRAME_BYTES = 1 << 28
"""Of a frame's body, and of what it gives. Only a stored frame may be longer, since it is read in pieces."""
PIECE_BYTES = 1 << 20
CRC_BYTES = 4
DIGEST_BYTES = 32
LATEST_NS = 2**63 - 1
OPTIONAL = 1
"""In a frame's type: it gives none of the original, and a reader that does not know it may skip it."""


class FrameType(IntEnum):
    STORED = 64
    DEFLATED = 68
    SAMPLES = 72
    JPEG = 76
    MEANS = 80
    DETAILS = 84
    DIGEST = 88


KNOWN_FRAMES = frozenset(FrameType)


class Flag(IntFlag):
    ATTRIBUTES = 1
    PICTURE = 2
    PREVIEW = 4
    STACK = 8


class Attributes(NamedTuple):
    mode: int
    """The nine permission bits."""
    modified_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Attributes":
        return cls(status.st_mode & 0o777, max(-LATEST_NS, min(status.st_mtime_ns, LATEST_NS)))


class Shape(NamedTuple):
    """The upright picture, as the encoder's reader saw it. Restoring depends on none of it."""

    width: int
    height: int
    channels: int
    bit_depth: int
    is_signed: bool


class Original(NamedTuple):
    """What the header tells of the file that is kept."""

    name: str | None
    """Untrusted: it may hold slashes, or anything else."""
    size_bytes: int
    format: str | None = None
    """The image format that it starts as, in lower case."""
    attributes: Attributes | None = None
    shape: Shape | None = None
    has_preview: bool = False
    """Whether it is a whole JPEG, whose block means show the picture."""
    frames: int = 1
    """More if it is a stack."""


class Frame(NamedTuple):
    type: int
    body: bytes


def is_kept(start: bytes) -> bool:
    return start.startswith(SIGNATURE) and not start.startswith(magic.STACK)


def is_kept_file(file: BinaryIO) -> bool:
    """Of a file that can seek, and is left at its start."""
    start = file.read(len(magic.STACK))
    file.seek(0)
    return is_kept(start)


def pack_header(original: Original) -> bytes:
    flags, fields = Flag(0), []
    if attributes := original.attributes:
        flags |= Flag.ATTRIBUTES
        fields += [varint(attributes.mode), attributes.modified_ns.to_bytes(8, "little", signed=True)]
    if shape := original.shape:
        flags |= Flag.PICTURE | Flag.PREVIEW * original.has_preview
        fields += [
            varint(shape.width),
            varint(shape.height),
            varint(shape.is_signed << 6 | shape.channels - 1 << 4 | shape.bit_depth - 1),
        ]
    if original.frames > 1:
        flags |= Flag.STACK
        fields.append(varint(original.frames))
    data = b"".join([
        SIGNATURE,
        varint(KEPT_FILE),
        varint(flags),
        counted(os.fsencode(original.name or "")),
        counted((original.format or "").encode()),
        varint(original.size_bytes),
        *fields,
    ])  # fmt: skip
    return data + crc_hqx(data, 0xFFFF).to_bytes(2, "little")


def _read_header(cursor: Cursor) -> Original:
    if cursor.take(len(SIGNATURE)) != SIGNATURE or not is_kept(cursor.data):
        if magic.kind_of(cursor.data) == "vqz":
            magic.check_version(".vqz format", cursor.data[magic.MAGIC_BYTES], KEPT_VERSION)
            raise FormatError("it holds a picture and no file, since it was not encoded as reversible")
        raise magic.wrong_kind(cursor.data, "a .vqz file")
    content, flags = cursor.varint(), cursor.varint()
    if content != KEPT_FILE or flags >= 2 * max(Flag):
        raise FormatError(
            f".vqz format version {KEPT_VERSION} with content {content} and flags {flags} is newer than "
            "this release reads: upgrade vqtool"
        )
    name = cursor.take(cursor.within(0, MAX_NAME_BYTES, "name"))
    format = cursor.take(cursor.within(0, 32, "format")).decode("ascii", "replace")
    size_bytes, attributes, shape = cursor.varint(), None, None
    if flags & Flag.ATTRIBUTES:
        attributes = Attributes(
            cursor.within(0, 0o777, "mode"), int.from_bytes(cursor.take(8), "little", signed=True)
        )
    if flags & Flag.PICTURE:
        width, height = cursor.within(1, MAX_SIDE, "width"), cursor.within(1, MAX_SIDE, "height")
        samples = cursor.within(0, 127, "kind of sample")
        shape = Shape(width, height, (samples >> 4 & 3) + 1, (samples & 15) + 1, bool(samples & 64))
    frames = cursor.within(2, MAX_SIDE, "count of frames") if flags & Flag.STACK else 1
    if crc_hqx(cursor.data[: cursor.position], 0xFFFF) != cursor.unsigned(2):
        raise cursor.damaged("its checksum does not match")
    has_preview = bool(shape and flags & Flag.PREVIEW)
    return Original(
        os.fsdecode(name) or None, size_bytes, format or None, attributes, shape, has_preview, frames
    )


class Writer:
    """Gives the bytes of a file, a frame at a time."""

    def __init__(self, original: Original) -> None:
        self.header = pack_header(original)
        self.crc = crc32(self.header)

    def frame(self, type: int, body: bytes) -> Iterator[bytes]:
        return self.long_frame(type, len(body), [body])

    def long_frame(self, type: int, size_bytes: int, pieces: Iterable[bytes]) -> Iterator[bytes]:
        opening = varint(type) + varint(size_bytes)
        self.crc = crc32(opening, self.crc)
        yield opening
        for piece in pieces:
            self.crc = crc32(piece, self.crc)
            yield piece
        yield self.crc.to_bytes(CRC_BYTES, "little")


def pack(original: Original, frames: Iterable[Frame]) -> bytes:
    writer = Writer(original)
    return writer.header + b"".join(piece for frame in frames for piece in writer.frame(*frame))


class Reader:
    """Reads a file that can seek, from its start. A fault is raised when it is reached."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size_bytes = file.seek(0, os.SEEK_END)
        file.seek(0)
        cursor = Cursor(file.read(LONGEST_HEADER_BYTES), "the header")
        try:
            self.original = _read_header(cursor)
        except OutOfBytes:
            if not cursor.data or not SIGNATURE.startswith(cursor.data[: len(SIGNATURE)]):
                raise magic.wrong_kind(cursor.data, "a .vqz file") from None
            raise TruncatedError("the file is cut short within its header") from None
        self.header = cursor.data[: cursor.position]

    def frames(self) -> Iterator[Frame]:
        """Up to and with the digest. A stored frame comes in pieces, and is checked before its last."""
        crc = crc32(self.header)
        for type, opening, size_bytes in self._openings():
            crc = crc32(opening, crc)
            while type == FrameType.STORED and size_bytes > PIECE_BYTES:
                piece = self.file.read(PIECE_BYTES)
                crc, size_bytes = crc32(piece, crc), size_bytes - PIECE_BYTES
                yield Frame(type, piece)
            if size_bytes > MAX_FRAME_BYTES:
                raise damaged("a frame is too long")
            body = self.file.read(size_bytes)
            crc = crc32(body, crc)
            if self.file.read(CRC_BYTES) != crc.to_bytes(CRC_BYTES, "little"):
                raise damaged(f"the checksum that ends at byte {self.file.tell():,} does not match")
            if type in KNOWN_FRAMES:
                yield Frame(type, body)
            elif not type & OPTIONAL:
                raise FormatError(
                    f"the file needs a frame of type {type}, which this release does not know: upgrade vqtool"
                )

    def stated_digest(self) -> bytes:
        """The original's SHA-256. A cut file raises, but no CRC is checked."""
        *_, (_, _, size_bytes) = self._openings()
        return self.file.read(min(size_bytes, DIGEST_BYTES))

    def _openings(self) -> Iterator[tuple[int, bytes, int]]:
        """Each frame's type, its opening bytes and its body's length, with the file at that body."""
        position, type = len(self.header), 0
        while type != FrameType.DIGEST:
            self.file.seek(position)
            cursor = Cursor(self.file.read(2 * VARINT_BYTES), "the file")
            try:
                type, size_bytes = cursor.varint(), cursor.varint()
            except OutOfBytes:
                raise _cut_short() from None
            position = self.file.seek(position + cursor.position) + size_bytes + CRC_BYTES
            if position > self.size_bytes:
                raise _cut_short()
            yield type, cursor.data[: cursor.position], size_bytes
        if position < self.size_bytes:
            raise damaged(f"{self.size_bytes - position:,} stray bytes follow its end")


def damaged(cause: str) -> FormatError:
    return FormatError(f"the file is damaged: {cause}")


def _cut_short() -> TruncatedError:
    return TruncatedError("the file is cut short, so its original cannot be restored")
