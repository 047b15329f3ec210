"""A kept file: its header, its frames, and the bytes that each gives."""

import binascii
import hashlib
import zlib
from collections.abc import Iterator

import numpy as np

from scripts.reference.conventions import Array, Bytes, inflate, need
from scripts.reference.exact.stream import exact
from scripts.reference.jpeg import put_back

SIGNATURE = b"VQZ\x02"
STORED, DEFLATED, SAMPLES, JPEG, MEANS, DETAILS, DIGEST = range(64, 89, 4)
MOST_BYTES = 1 << 28


def restore(data: bytes) -> bytes:
    file = Bytes(data)
    size = read_header(file)
    frames, original = read_frames(file), b""
    before = None
    for kind, body in frames:
        most = min(size - len(original), MOST_BYTES)
        if kind == STORED:
            original += body.rest()
        elif kind == DEFLATED:
            length = body.varint(1, most)
            original += inflate(body.rest(), length)
        elif kind == SAMPLES:
            rows, before = samples(body, most, before)
            original += rows
        elif kind == JPEG:
            original += jpeg(body, frames, most)
        else:
            need(kind == DIGEST, f"a frame of type {kind} is out of place")
            need(
                len(original) == size and body.rest() == hashlib.sha256(original).digest(),
                "the digest differs",
            )
    return original


def read_header(file: Bytes) -> int:
    """The original's size, which is all that restoring needs."""
    need(file.take(4) == SIGNATURE, "not a kept file")
    file.varint(1, 1)
    flags = file.varint(0, 15)
    file.take(file.varint(0, 1023))
    file.take(file.varint(0, 32))
    size = file.varint()
    if flags & 1:
        file.varint(0, 511)
        file.take(8)
    if flags & 2:
        for low, high in ((1, 2**31 - 1), (1, 2**31 - 1), (0, 127)):
            file.varint(low, high)
    if flags & 8:
        file.varint(2, 2**31 - 1)
    check = binascii.crc_hqx(file.data[: file.at], 0xFFFF)
    need(file.unsigned(2) == check, "the header is damaged")
    return size


def read_frames(file: Bytes) -> Iterator[tuple[int, Bytes]]:
    crc, kind = zlib.crc32(file.data[: file.at]), None
    while kind != DIGEST:
        start = file.at
        kind, body = file.varint(), file.counted()
        crc = zlib.crc32(file.data[start : file.at], crc)
        need(file.unsigned(4) == crc, "a frame is damaged")
        if kind % 2 == 0:
            yield kind, Bytes(body)
    file.end()


def samples(body: Bytes, most: int, before: Array | None) -> tuple[bytes, Array]:
    height, width, channels = body.varint(1, 2**27), body.varint(1, 2**27), body.varint(1, 4)
    layout = body.varint(1, 127)
    signed, big_endian, bits = layout // 64, layout // 32 % 2, layout % 32
    need(bits in (1, 2, 4, 8, 16), f"samples of {bits} bits are unknown")
    padding, row_bytes = body.varint(), -(-width * channels * bits // 8)
    if bits < 8:
        width, channels = row_bytes * 8 // bits, 1
    need(
        height * (row_bytes + padding) <= most and height * width * channels <= 2**27,
        "the rows are too large",
    )
    lowest = body.varint(0, 2**bits - 2) if signed else 0
    factor = body.varint(1, 2**bits - 1)
    peak = body.varint(1, (2**bits - 1 - lowest) // factor)
    pads = inflate(body.counted(), height * padding) if padding else b""
    reference = None
    if before is not None and before.shape == (height, width, channels):
        reference = ((before - lowest) // factor).clip(0, peak)
    own = exact(body.rest(), (height, width), channels, peak, None, reference) * factor + lowest
    values = own.reshape(height, -1) ^ signed << bits - 1
    if bits < 8:
        values = values.reshape(height, row_bytes, -1) @ 2 ** np.arange(8 - bits, -1, -bits)
    rows = values.astype("u1" if bits < 16 else ">u2" if big_endian else "<u2")
    return b"".join(row.tobytes() + pads[y * padding : (y + 1) * padding] for y, row in enumerate(rows)), own


def jpeg(body: Bytes, frames: Iterator[tuple[int, Bytes]], most: int) -> bytes:
    size, codebook, length = body.varint(1, most), body.take(8).hex(), body.varint(1, MOST_BYTES)
    contents = Bytes(inflate(body.rest(), length))
    pictures = [(contents.varint(), contents.counted()) for _ in range(contents.varint(1, 64))]
    data = contents.rest()
    for offset, notes in pictures:
        passes = [next(frames, (None, Bytes(b""))) for _ in range(2)]
        need([kind for kind, _ in passes] == [MEANS, DETAILS], "a picture lacks its frames")
        need(offset < min(len(data), size), "a picture lies outside the file")
        data = data[:offset] + put_back(
            data[offset:], notes, [each for _, each in passes], codebook, size - offset
        )
    need(len(data) == size, "the JPEG has another size")
    return data
