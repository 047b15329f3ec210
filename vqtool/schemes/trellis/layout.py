"""The frame of the bitstream: levels, strips and layers, and the few bytes that come before the streams."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from vqtool.entropy.fields import Cursor, counted, varint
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
    made: slice
    """The rows of the finer plane that it makes."""
    window: slice
    """Those with the halo's."""

    @property
    def made_in_window(self) -> tuple[int, int]:
        return self.made.start - self.window.start, self.made.stop - self.window.start


class Level(NamedTuple):
    """The subbands that take the picture to `height` × `width`, which is 1/2^scale of each side."""

    scale: int
    height: int
    width: int
    band_shape: tuple[int, int]
    strips: tuple[Strip, ...]


@lru_cache(128)  # training's crops of equal pictures come in 64 shapes
def levels_of(geometry: Geometry) -> tuple[Level, ...]:
    """From the finest level to the one above a single pixel."""
    count = (max(geometry.height, geometry.width) - 1).bit_length()
    shapes = [geometry.shape_at(scale) for scale in range(count + 1)]
    return tuple(
        Level(scale, *finer, coarser, tuple(_strips(*coarser, finer[0])))
        for scale, (finer, coarser) in enumerate(pairwise(shapes))
    )


def _strips(rows: int, columns: int, height: int) -> Iterator[Strip]:
    count = min(rows // LEAST_STRIP_ROWS, -(-rows * columns // STRIP_COEFFICIENTS))
    count = max(1, count & ~1)  # an even number shares out between threads
    for top, end in pairwise([*(rows * index // count & ~1 for index in range(count)), rows]):
        above, below = HALO * (top > 0), HALO * (end < rows)
        made, window = (slice(2 * a, min(2 * b, height)) for a, b in ((top, end), (top - above, end + below)))
        yield Strip(top, end - top, above, below, made, window)


@lru_cache(16)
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
        pixel = b"".join(varint(2 * abs(value) - (value < 0)) for value in self.pixel)
        return self.step_code.to_bytes(2, "little") + quaternion + pixel


def step_code(step: float) -> int:
    """The code nearest below a step in the planes' units."""
    fraction, exponent = math.frexp(step)
    code = ((exponent - 1) << 10) + int(fraction * 2048) - 1024
    return min(max(code, STEP_CODES[0]), STEP_CODES[-1])


def read_preamble(layer: Cursor, geometry: Geometry) -> Preamble:
    code = layer.unsigned(2)
    quaternion = tuple((byte ^ 128) - 128 for byte in layer.take(0 if geometry.channels == 1 else 4))
    folded = [layer.varint() for _ in range(geometry.channels)]
    if code not in STEP_CODES or quaternion == (0, 0, 0, 0) or max(folded) > 64 * (geometry.peak + 1):
        raise layer.damaged("its step or colours are out of range")
    pixel = tuple(value >> 1 ^ -(value & 1) for value in folded)
    return Preamble(code, Axes(quaternion, geometry.peak), pixel)


def pack_streams(streams: Sequence[bytes]) -> bytes:
    """Each but the last has its length before it. Empty streams at the end take no bytes."""
    kept = max((index + 1 for index, stream in enumerate(streams) if stream), default=0)
    return b"".join(
        counted(stream) if index + 1 < len(streams) else stream for index, stream in enumerate(streams[:kept])
    )


def read_streams(layer: Cursor, count: int) -> list[bytes]:
    """From the rest of a layer."""
    streams = [layer.counted() if layer.remaining else b"" for _ in range(count - 1)]
    if not count and layer.remaining:
        raise layer.damaged("it has bytes to spare")
    return [*streams, layer.rest()][:count]
