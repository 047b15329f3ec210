"""A stack through `info`, `trim` and `decode`, whole and by frame, and its frames through the TIFF writer.

A piece is a record's type, in one byte, and its body. A frame's pointers are the numbers of earlier pieces,
and a picture header lacks its check, so that mutations get past both.
"""

import io
from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any
from zlib import crc32

import numpy as np

import vqtool
from scripts.fuzz.cases import MAX_PIXELS, Dials, Seed, check, scene
from scripts.fuzz.codebooks import small_codebook
from scripts.fuzz.targets.images import metadata
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.settings import DecodeSettings
from vqtool.codec.stacks.decoding import FrameDecoder, StackDecoder
from vqtool.entropy.fields import counted, varint
from vqtool.errors import TargetError
from vqtool.formats import stack
from vqtool.formats.header import pack_header
from vqtool.formats.stack import RecordType
from vqtool.images.picture import Picture
from vqtool.images.write import write_stack

WIDTH = 3
"""Of the index's entries."""


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    data = bytearray(sealed(pieces))
    layers, reduce, region = dials.pick((None, 1, 2)), dials.pick((0, 1, 3)), dials.pick((None, (1, 2, 3, 2)))
    compact, cut, flip, trim = dials.pick((False, True)), dials.byte(), dials.byte(), dials.byte()
    if flip:
        data[max(len(data) * flip // 256, len(stack.SIGNATURE))] ^= 1
    else:
        vqtool.info(data)
    del data[max(len(data) - cut, len(stack.SIGNATURE)) :]
    if trim:
        with suppress(TargetError):
            data[:] = vqtool.trim(data, size=8 * trim) if trim % 2 else vqtool.trim(data, layers=trim // 2)
            check(vqtool.info(data)["complete"], "a trimmed stack is complete")
    settings = DecodeSettings(
        layers=layers, reduce=reduce, region=region, partial=bool(cut or flip), max_pixels=MAX_PIXELS
    )
    decoder = StackDecoder(io.BytesIO(data), settings, Places())
    pictures = list(decoder.pictures())
    check(len(pictures) == decoder.outline.frames, "the outline counts the frames")
    check(
        sum(each.samples.nbytes for each in pictures) == decoder.outline.sample_bytes, "it counts their bytes"
    )
    b"".join(write_stack(iter(pictures), decoder.outline, "tiff", compact=compact))
    alone = FrameDecoder(io.BytesIO(data), settings, Places()).picture(len(pictures) - 1)
    check(np.array_equal(alone.samples, pictures[-1].samples), "a frame is the same alone")


def sealed(pieces: Sequence[bytes]) -> bytes:
    """Unlike `stack.pack`, it seals records that make no sense."""
    records = [(piece[0], piece[1:]) for piece in pieces if piece]
    data = stack.Writer(sum(type == RecordType.FRAME for type, _ in records)).header
    offsets, frames = list[int](), list[int]()
    for type, body in records:
        offsets.append(place := len(data))
        if type == RecordType.PICTURE:
            body += crc_hqx(body, 0xFFFF).to_bytes(2, "little")
        elif type == RecordType.FRAME:
            end = 2 + int.from_bytes(body[:1]) // 2
            body = body[:1] + b"".join(varint(offsets[n % len(offsets)]) for n in body[1:end]) + body[end:]
            place = len(frames)
            frames.append(len(data))
        data += _record(type, place, body)
    entries = b"".join(offset.to_bytes(WIDTH, "little") for offset in frames)
    return data + _record(RecordType.INDEX, len(data), entries + bytes([WIDTH]))


def _record(type: int, place: int, body: bytes) -> bytes:
    record = varint(type) + counted(body)
    return record + crc32(place.to_bytes(8, "little") + record).to_bytes(4, "little")


def pieces_of(data: bytes) -> list[bytes]:
    reader, pieces = stack.Reader(io.BytesIO(data)), list[bytes]()
    for frame in map(reader.frame, range(reader.frames)):
        parts = [bytes([RecordType.PICTURE]) + pack_header(frame.header)[:-2]]
        parts += [bytes([chunk.type]) + chunk.body for chunk in frame.chunks]
        pieces += [part for part in parts if part not in pieces]
        fields = bytes([RecordType.FRAME, 2 * len(frame.chunks) + frame.follows, *map(pieces.index, parts)])
        pieces.append(b"".join([fields, *map(counted, frame.layers[:-1]), frame.layers[-1]]))
    return pieces


def seeds() -> Iterator[Seed]:
    grey, deep = scene(12, 16, 1), scene(12, 16, 3, 4095)
    mixed: list[Any] = [Picture(scene(6, 7, 4), metadata=metadata()), grey > 100, grey.astype(np.int16) - 99]
    for data in (
        vqtool.encode([grey, grey, grey // 2], stack=True, max_error=0),
        vqtool.encode([deep, deep + 5, deep * 3], stack=True, max_error=2),
        vqtool.encode([deep, deep, deep + 5], stack=True, quality=70),
        vqtool.encode(mixed, stack=True, max_error=0),
        vqtool.encode([grey, scene(9, 11, 3)], stack=True, quality=40, max_error=1),
        vqtool.encode([grey, grey], stack=True, codebook=small_codebook("lbg"), embed_codebook=True),
    ):
        for dials in ((), (1, 1, 1, 1), (0, 0, 0, 0, 3, 0, 2)):
            yield dials, pieces_of(data)
