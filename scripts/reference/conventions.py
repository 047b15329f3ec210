"""The document's conventions: errors, integer arithmetic, byte fields and resampling."""

import zlib

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]
Shape = tuple[int, int]


class Invalid(Exception):
    """What the document calls an error."""


def need(condition: object, otherwise: str) -> None:
    if not condition:
        raise Invalid(otherwise)


def array(values: object) -> Array:
    return np.array(values, np.int64)


def zeros(*shape: int) -> Array:
    return np.zeros(shape, np.int64)


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def quot(a: int, b: int) -> int:
    """For a positive `b`."""
    return a // b if a >= 0 else -(-a // b)


def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def wrap(values: Array) -> Array:
    return values.astype(np.int32).astype(np.int64)


def sat(values: Array) -> Array:
    return values.clip(-32767, 32767)


def unfold(values: Array) -> Array:
    return np.where(values % 2 == 0, values // 2, -(values + 1) // 2)


def divided(shape: Shape, by: int) -> Shape:
    return ceil_div(shape[0], by), ceil_div(shape[1], by)


def at_scale(shape: Shape, scale: int) -> Shape:
    return divided(shape, 1 << scale)


class Bytes:
    """Reads byte fields one after another."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, count: int) -> bytes:
        need(count <= self.left, "the data ends early")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def end(self) -> None:
        need(not self.left, "there are bytes left over")

    def unsigned(self, size_bytes: int) -> int:
        return int.from_bytes(self.take(size_bytes), "little")

    def varint(self, low: int = 0, high: int = 1 << 63) -> int:
        value = 0
        for place in range(9):
            byte = self.unsigned(1)
            value |= (byte & 127) << 7 * place
            if byte < 128:
                need(byte or not place, "a varint ends in a byte of 0")
                need(low <= value <= high, f"{value} is not from {low} to {high}")
                return value
        raise Invalid("a varint is too long")

    def counted(self) -> bytes:
        return self.take(self.varint())

    def name(self) -> str:
        text = self.take(self.varint(1, 255))
        need(all(0x20 <= byte <= 0x7E for byte in text), "a name is not printable")
        return text.decode()


def inflate(data: bytes, size: int) -> bytes:
    inflater = zlib.decompressobj(-15)
    try:
        contents = inflater.decompress(data, size + 1)
    except zlib.error as error:
        raise Invalid(str(error)) from error
    need(len(contents) == size and inflater.eof and not inflater.unused_data, "bad deflated data")
    return contents


def double(plane: Array, shape: Shape) -> Array:
    def near_and_far(count: int, size: int) -> tuple[Array, Array]:
        i = np.arange(count)
        return i // 2, (i // 2 + 2 * (i % 2) - 1).clip(0, size - 1)

    y0, y1 = near_and_far(shape[0], plane.shape[0])
    x0, x1 = near_and_far(shape[1], plane.shape[1])
    rows = 3 * plane[y0] + plane[y1]
    return array((3 * rows[:, x0] + rows[:, x1] + 8) >> 4)


def hold(plane: Array, factor: int, shape: Shape) -> Array:
    return plane[np.arange(shape[0]) // factor][:, np.arange(shape[1]) // factor]


def block_sums(picture: Array, side: int) -> Array:
    for axis in (0, 1):
        picture = np.add.reduceat(picture, np.arange(0, picture.shape[axis], side), axis)
    return picture


def block_means(picture: Array, side: int, weights: Array | None = None) -> Array:
    weights = np.ones_like(picture) if weights is None else weights
    total = block_sums(weights, side)
    return array((block_sums(picture * weights, side) + total // 2) // np.maximum(total, 1))
