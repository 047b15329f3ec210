"""Any samples through any scheme's encoder, and back. The piece is the samples."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import vqtool
from scripts.fuzz.cases import Dials, Seed, array, check, scene
from vqtool.errors import VqError
from vqtool.schemes import registry

SCHEMES = (*registry.OWN, None)
"""None leaves it to the chooser."""
TYPES: tuple[type[Any], ...] = (np.uint8, np.uint16, np.int8, np.int16)
SIDES = (12, 1, 2, 3, 5, 8, 17, 33, 70)


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    scheme = dials.pick(SCHEMES)
    shape = dials.pick(SIDES), dials.pick(SIDES[:-1]), dials.pick((1, 2, 3, 4))
    samples = array(pieces[0], dials.pick(TYPES), *shape)
    quality, effort, bound = dials.byte() % 101, dials.pick((2, 1, 3)), dials.pick((None, None, 0, 3))
    try:
        data = vqtool.encode(
            samples, scheme=scheme, quality=quality, effort=effort, max_error=bound, threads=1
        )
        decoded = vqtool.decode_picture(data, threads=1).samples
    except VqError as error:
        raise AssertionError("a sound picture was refused") from error
    check(decoded.shape == shape and decoded.dtype == samples.dtype, "the picture keeps its shape and type")
    if bound is not None:
        check(np.abs(decoded.astype(np.int32) - samples).max() <= bound, "the error is within its bound")


def seeds() -> Iterator[Seed]:
    for number in range(len(SCHEMES)):
        yield (number, 0, 0, 2, 0, 60), [scene(SIDES[0], SIDES[0], 3).tobytes()]
        yield (number, 6, 4, 0, 1, 100, number, 3), [b"\0\0\xff\xff"]
