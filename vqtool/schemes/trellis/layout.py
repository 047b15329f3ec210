"""The frame of the bitstream: levels, strips and layers, and the few bytes that come before the streams."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from vqtool.errors import FormatError
from vqtool.schemes.base import Geometry
from vqtool.transforms.axes import Axes
from vqtool.transforms.wavelet import HALO

THUMBNAIL_SIDE = 12
STRIP_COEFFICIENTS = 1 << 16
LEAST_STRIP_ROWS = 64
STEP_CODES = range(5 << 10, 30 << 10)


class Strip(NamedTuple):
    """Rows of a level's subbands that are coded on their own, and the halo that synthesis reads."""

    top: int
    rows: int
    above: int
    below: int


class Level(NamedTuple):
    """The subbands that take the picture to `height` × `width`, which is 1/2^scale of each side."""

    scale: int
    height: int
    width: int
    strips: tuple[Strip, ...]

    @property
    def band_shape(self) -> tuple[int, int]:
        return (self.height + 1) // 2, (self.width + 1) // 2

    def rows_of(self, strip: Strip) -> slice:
        """The rows of the finer plane that a strip makes."""
        return slice(2 * strip.top, min(2 * (strip.top + strip.rows), self.height))

    def window_of(self, strip: Strip) -> tuple[slice, tuple[int, int]]:
        """The rows of the finer plane with the strip's halo, and where its own lie among them."""
        own = self.rows_of(strip)
        window = slice(own.start - 2 * strip.above, min(own.stop + 2 * strip.below, self.height))
        return window, (own.start - window.start, own.stop - window.start)


@lru_cache(16)
def levels_of(geometry: Geometry) -> tuple[Level, ...]:
    """From the finest level to the one above a single pixel."""
    count = (max(geometry.height, geometry.width) - 1).bit_length()
    shapes = [geometry.shape_at(scale) for scale in range(count + 1)]
    return tuple(Level(scale, *shapes[scale], _strips(*shapes[scale + 1])) for scale in range(count))


def _strips(rows: int, columns: int) -> tuple[Strip, ...]:
    count = min(rows // LEAST_STRIP_ROWS, -(-rows * columns // STRIP_COEFFICIENTS))
    count = max(1, count & ~1)  # an even number shares out between threads
    edges = [rows * index // count & ~1 for index in range(count)] + [rows]
    return tuple(Strip(top, end - top, HALO * (top > 0), HALO * (end < rows)) for top, end in pairwise(edges))


def first_scale(geometry: Geometry) -> int:
    """The first layer's: the coarsest that is still a thumbnail. A layer's framing would outweigh less."""
    scale = 0
    while max(geometry.shape_at(scale + 1)) >= THUMBNAIL_SIDE:
        scale += 1
    return scale


class Preamble(NamedTuple):
    """`step_code` is a float of 5 and 10 bits, and `pixel` the coarsest low band, in quarter samples."""

    step_code: int
    axes: Axes
    pixel: tuple[int, ...]

    @property
    def step(self) -> int:
        """At the finest level, in the planes' units."""
        return (1024 + (self.step_code & 1023)) << (self.step_code >> 10) >> 10

    def pack(self) -> bytes:
        quaternion = bytes(part & 255 for part in self.axes.quaternion)
        pixel = b"".join(_varint(2 * abs(value) - (value < 0)) for value in self.pixel)
        return self.step_code.to_bytes(2, "little") + quaternion + pixel


def step_code(step: float) -> int:
    """The code nearest below a step in the planes' units."""
    fraction, exponent = math.frexp(step)
    code = ((exponent - 1) << 10) + int(fraction * 2048) - 1024
    return min(max(code, STEP_CODES[0]), STEP_CODES[-1])


def unpack_preamble(data: bytes, geometry: Geometry) -> tuple[Preamble, bytes]:
    """The preamble, and the rest of the first layer."""
    at = 2 if geometry.channels == 1 else 6
    code = int.from_bytes(data[:2], "little")
    quaternion = tuple((byte ^ 128) - 128 for byte in data[2:at])
    pixel = []
    for _ in range(geometry.channels):
        folded, at = _read_varint(data, at)
        pixel.append(folded >> 1 ^ -(folded & 1))
    if (
        code not in STEP_CODES
        or quaternion == (0, 0, 0, 0)
        or max(map(abs, pixel)) > 32 * (geometry.peak + 1)
    ):
        raise FormatError("the first layer is damaged: its step or colours are out of range")
    return Preamble(code, Axes(quaternion, geometry.peak), tuple(pixel)), data[at:]


def pack_streams(streams: Sequence[bytes]) -> bytes:
    """Each but the last has its length before it. Empty streams at the end take no bytes."""
    kept = max((index + 1 for index, stream in enumerate(streams) if stream), default=0)
    return b"".join(
        (_varint(len(stream)) if index + 1 < len(streams) else b"") + stream
        for index, stream in enumerate(streams[:kept])
    )


def unpack_streams(data: bytes, count: int) -> list[bytes]:
    streams, at = [], 0
    for index in range(count):
        length = max(len(data) - at, 0)
        if length and index + 1 < count:
            length, at = _read_varint(data, at)
        streams.append(data[at : at + length])
        at += length
    if at != len(data):
        raise FormatError("a layer is damaged: its streams' lengths do not add up")
    return streams


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(data[at : at + 5]):
        value |= (byte & 127) << 7 * index
        if byte < 128:
            return value, at + index + 1
    raise FormatError("a layer is damaged: it ends inside a number")
