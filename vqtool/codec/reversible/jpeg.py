"""The frames of a JPEG file. The core takes the scans out of each picture, and what is left is deflated.

JPEG: that rest, and each picture's place and notes | for each picture: MEANS | DETAILS

Pictures are taken in the order of their places, so a thumbnail is taken from within the markers of the
picture that holds it, and they are put back from the last.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from vqtool.codec.codebooks import built_in
from vqtool.entropy.fields import Cursor, counted, deflate, inflate, varint
from vqtool.errors import CodebookError, FormatError
from vqtool.formats import kept
from vqtool.formats.header import ID_BYTES
from vqtool.formats.kept import Frame, FrameType
from vqtool.images.picture import Samples
from vqtool.native import jpeg as core

TABLES = ("luma.sizes", "chroma.sizes", "luma.networks", "chroma.networks", "logits", "halving")
START = b"\xff\xd8\xff"
MOST_PICTURES = 64
PICTURE_FRAMING_BYTES = 32
LONGEST_SEGMENT_BYTES = 65535


class Coded(NamedTuple):
    offset: int
    notes: bytes
    means: bytes = b""
    details: bytes = b""


class Opening(NamedTuple):
    """What the first frame holds."""

    size_bytes: int
    codebook: str
    rest: bytes
    pictures: list[Coded]
    """In the order in which they are put back."""


def default_codebook() -> str:
    return [entry for entry in built_in.catalogue() if entry.family == built_in.JPEG_FAMILY][-1].id


@cache
def model_of(id: str) -> tuple[Any, ...]:
    entry = built_in.with_id(id)
    if entry is None or entry.family != built_in.JPEG_FAMILY:
        raise CodebookError(f"it needs the JPEG codebook {id}, which this release lacks: upgrade vqtool")
    tables = entry.load().tables
    return tuple(tables[name] for name in TABLES)


def to_frames(data: bytes, threads: int) -> list[Frame]:
    """No frames if no picture in it can be made smaller."""
    codebook, rest, offset = default_codebook(), data, -1
    pictures: list[Coded] = []
    for _ in range(MOST_PICTURES):
        if (offset := rest.find(START, offset + 1)) < 0:
            break
        with suppress(FormatError):  # these three bytes start no picture that the core takes
            after, notes, means, details = core.encode(model_of(codebook), memoryview(rest)[offset:], threads)
            if offset + len(after) + len(means) + len(details) + PICTURE_FRAMING_BYTES < len(rest):
                rest = rest[:offset] + after
                pictures.insert(0, Coded(offset, notes, means, details))
    if not pictures:
        return []
    places = b"".join(varint(picture.offset) + counted(picture.notes) for picture in pictures)
    unpacked = varint(len(pictures)) + places + rest
    opening = varint(len(data)) + bytes.fromhex(codebook) + varint(len(unpacked)) + deflate(unpacked)
    frames = [Frame(FrameType.JPEG, opening)]
    for picture in pictures:
        frames += [Frame(FrameType.MEANS, picture.means), Frame(FrameType.DETAILS, picture.details)]
    return frames


def _read_opening(body: bytes, most_bytes: int) -> Opening:
    cursor = Cursor(body, "a JPEG's first frame")
    size_bytes, codebook = cursor.within(1, most_bytes, "size"), cursor.take(ID_BYTES).hex()
    unpacked_bytes = cursor.within(1, kept.MAX_FRAME_BYTES, "size")
    cursor = Cursor(inflate(cursor.rest(), unpacked_bytes, cursor.subject), cursor.subject)
    count = cursor.within(1, MOST_PICTURES, "count of pictures")
    pictures = [Coded(cursor.varint(), cursor.counted()) for _ in range(count)]
    return Opening(size_bytes, codebook, cursor.rest(), pictures)


def _next_body(frames: Iterator[Frame], type: FrameType) -> bytes:
    frame = next(frames, None)
    if frame is None or frame.type != type:
        raise kept.damaged(f"a JPEG's {type.name.lower()} are missing")
    return frame.body


def _whole(picture: Coded, frames: Iterator[Frame]) -> Coded:
    return picture._replace(
        means=_next_body(frames, FrameType.MEANS), details=_next_body(frames, FrameType.DETAILS)
    )


def _put_back(opening: Opening, rest: bytes, picture: Coded, threads: int) -> bytes:
    offset, *parts = picture
    if offset >= min(len(rest), opening.size_bytes):
        raise kept.damaged("a JPEG's picture lies outside it")
    model, after = model_of(opening.codebook), memoryview(rest)[offset:]
    return rest[:offset] + core.restore(model, (after, *parts), opening.size_bytes - offset, threads)


def from_frames(body: bytes, frames: Iterator[Frame], most_bytes: int, threads: int) -> bytes:
    """From the first frame's body, and from `frames`, of which it takes those that belong to it."""
    opening = _read_opening(body, most_bytes)
    data = opening.rest
    for picture in opening.pictures:
        data = _put_back(opening, data, _whole(picture, frames), threads)
    if len(data) != opening.size_bytes:
        raise kept.damaged("a JPEG is not of its stated size")
    return data


class FirstLayer:
    """The first picture's markers and means. It reads `frames` no further than those."""

    def __init__(self, frames: Iterator[Frame], most_bytes: int, threads: int) -> None:
        self.opening = opening = _read_opening(_next_body(frames, FrameType.JPEG), most_bytes)
        *others, first = opening.pictures
        if first.offset:
            raise kept.damaged("it has no first layer")
        self.markers = opening.rest
        for picture in (_whole(other, frames) for other in others):
            # A larger one lies after the first picture, and not within its markers.
            if len(picture.details) <= LONGEST_SEGMENT_BYTES:
                self.markers = _put_back(opening, self.markers, picture, threads)
        self.parts = (self.markers, first.notes, _next_body(frames, FrameType.MEANS), b"")

    def means(self, threads: int) -> Samples:
        """In the JPEG's own components, at 1/8 of each side."""
        samples, shape = core.preview(
            model_of(self.opening.codebook), self.parts, self.opening.size_bytes, threads
        )
        return np.frombuffer(samples, np.uint8).reshape(shape)
