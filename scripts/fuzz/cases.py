"""What the fuzzer's bytes mean.

A case is pieces with a separator between them. The first piece is dials, which pick the CPU and the target's
options. A target adds lengths and checksums to the others, so mutations get past both.
"""

from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.base import Samples

Option = TypeVar("Option")
Element = TypeVar("Element", bound=np.generic)

SEPARATOR = b"\xf7\x1e\xa5\x5a"
MOST_DIALS = 10
MAX_PIXELS = 1 << 15
"""Enough for several layers and strips, and little enough for any case to be quick."""

Seed = tuple[Sequence[int], Sequence[bytes]]
"""A target's dials and pieces."""


class Dials:
    """Small choices, a byte each. Past the last byte every choice is the first."""

    def __init__(self, data: bytes) -> None:
        self._bytes = iter(data)

    def byte(self) -> int:
        return next(self._bytes, 0)

    def pick(self, options: Sequence[Option]) -> Option:
        return options[self.byte() % len(options)]


def join(dials: Iterable[int], pieces: Iterable[bytes]) -> bytes:
    return SEPARATOR.join([bytes(dials), *pieces])


def split(case: bytes) -> tuple[Dials, list[bytes]]:
    """There is always at least one piece."""
    dials, *pieces = case.split(SEPARATOR)
    return Dials(dials), pieces or [b""]


def mutated(case: bytes, mutate: Callable[[bytes, int], bytes], random: Random) -> bytes:
    """The case with one piece changed, dropped or repeated. `mutate` takes bytes and a most length."""
    dials, *pieces = case.split(SEPARATOR)
    chance = random.random()
    if chance < 0.15 or not pieces:
        turned = bytearray(dials.ljust(MOST_DIALS, b"\0"))
        turned[random.randrange(MOST_DIALS)] = random.randrange(256)
        return join(turned, pieces)
    number = random.randrange(len(pieces))
    piece = pieces[number] or b"\0"
    if chance < 0.18:
        del pieces[number]
    elif chance < 0.21:
        pieces.insert(random.randrange(len(pieces) + 1), piece)
    elif chance < 0.6:
        pieces[number] = mutate(piece, 2 * len(piece) + 8)
    else:  # a stream of another length is mostly refused before its contents matter
        changed = mutate(piece, len(piece))
        pieces[number] = changed + piece[len(changed) :]
    return join(dials, pieces)


def array(data: bytes, dtype: type[Element], *shape: int) -> NDArray[Element]:
    """The bytes, repeated or cut to fill an array of their own, whose ends the sanitiser guards."""
    values = np.empty(shape, dtype)
    filling = data or b"\0"
    repeated = filling * (values.nbytes // len(filling) + 1)
    values.reshape(-1)[:] = np.frombuffer(repeated, dtype, values.size)
    return values


def scene(height: int, width: int, channels: int, peak: int = 255) -> Samples:
    """Shading, an edge and some grain."""
    y, x, channel = np.mgrid[:height, :width, :channels]
    grain = np.random.default_rng(0).normal(0, 0.02, y.shape)
    light = 0.4 + 0.3 * np.sin(x / 4 + channel) * np.cos(y / 6) + 0.3 * (2 * y > x + 5) + grain
    samples: Samples = np.round(light.clip(0, 1) * peak).astype(np.uint8 if peak <= 255 else np.uint16)
    return samples


def check(holds: object, promise: str) -> None:
    """Unlike `assert`, it cannot be switched off."""
    if not holds:
        raise AssertionError(f"it is not so that {promise}")
