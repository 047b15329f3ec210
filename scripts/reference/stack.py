"""A stack: its header, its records, and the picture of each frame."""

import binascii
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.reference.conventions import Array, Bytes, need
from scripts.reference.decoding import picture_of
from scripts.reference.samples import Picture
from scripts.reference.vqz import Header, check_chunk, read_header

SIGNATURE = b"VQZ\x02\x02"
FRAME, PICTURE, INDEX = 1, 2, 3


def decode_stack(
    data: bytes, folder: Path | None = None, layers: int | None = None, reduce: int = 0
) -> Iterator[Picture]:
    """It goes from each record to the next, and holds the index against what it found."""
    file = Bytes(data)
    need(file.take(5) == SIGNATURE, "not a stack")
    file.varint(0, 0)
    count = file.varint(1, 2**31 - 1)
    check = binascii.crc_hqx(data[: file.at], 0xFFFF)
    need(file.unsigned(2) == check, "the header is damaged")

    shared: dict[int, tuple[int, bytes]] = {}
    offsets: list[int] = []
    before: tuple[Header, Array] | None = None
    while True:
        offset = file.at
        kind, body = file.varint(1), file.counted()
        place = len(offsets) if kind == FRAME else offset
        check = zlib.crc32(place.to_bytes(8, "little") + data[offset : file.at])
        need(file.unsigned(4) == check, "a record is damaged")
        if kind == INDEX:
            break
        if kind != FRAME:
            shared[offset] = kind, body
            continue
        header, bodies, chunks, follows = read_frame(Bytes(body), shared)
        reference = None
        if follows:
            need(place % 64, "this frame cannot have a reference")
            assert before is not None
            reference = in_levels(*before, header)
        offsets.append(offset)
        whole, colour = picture_of(header, bodies, chunks, folder, reference=reference)
        before = header, colour
        yield (
            picture_of(header, bodies, chunks, folder, layers, reduce, reference)[0]
            if layers or reduce
            else whole
        )
    file.end()
    need(len(offsets) == count and body and 1 <= body[-1] <= 8, "the index does not fit")
    entries = [int.from_bytes(body[at : at + body[-1]], "little") for at in range(0, len(body) - 1, body[-1])]
    need(entries == offsets and len(body) == count * body[-1] + 1, "the index is wrong")


def read_frame(
    body: Bytes, shared: dict[int, tuple[int, bytes]]
) -> tuple[Header, list[bytes], dict[int, bytes], int]:
    count, follows = divmod(body.varint(0, 511), 2)
    pointers = [body.varint() for _ in range(1 + count)]
    need(set(pointers) <= shared.keys(), "a pointer leads to no earlier record")
    (kind, packed), *parts = (shared[pointer] for pointer in pointers)
    chunks = dict(parts)
    need(kind == PICTURE and PICTURE not in chunks and len(chunks) == count, "a record is of the wrong type")
    for kind in chunks:
        check_chunk(kind)
    header = read_header(fields := Bytes(packed))
    fields.end()
    need(not header.trailing_chunks, "a picture header counts chunks")
    return header, [*(body.counted() for _ in header.scales[1:]), body.rest()], chunks, follows


def in_levels(own: Header, colour: Array, header: Header) -> Array:
    channels = 1 if header.channels < 3 or header.grey_as_rgb else 3
    need(colour.shape == (*header.shape, channels), "the frame before is of another shape")
    samples = ((colour + own.first) * own.multiplier + own.bias) // own.divisor
    levels = -((header.bias - samples * header.divisor) // header.multiplier)
    return np.clip(levels - header.first, 0, header.span)
