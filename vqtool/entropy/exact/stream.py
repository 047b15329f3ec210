"""What the encoder and the decoder agree on: the modes, the tiles and the order of the channels."""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[Any]
"""Height × width × channels, uint8 or uint16."""

MOST_TILE_PIXELS = 1 << 21
MOST_TILE_WIDTH = 1 << 13
MATCHING_MODEL = -1
"""What the kernel takes in place of a smooth tile's settings byte."""
SETTINGS_BYTES = range(192)


class Mode(IntEnum):
    CONSTANT = 0
    BASE = 1
    RAW = 2
    MATCHING = 3
    SMOOTH = 4
    LEVELS = 5
    TILES = 6


def settings_byte(*, terms: int, run: int, sweeps: int, fade_shift: int) -> int:
    """How a smooth tile's predictor is fitted. `native/exact_fit.h` says what each setting does."""
    return (
        (terms // 8 - 1) << 6 | (run.bit_length() - 3) << 4 | (sweeps.bit_length() - 1) << 2 | fade_shift - 1
    )


def tiles(height: int, width: int) -> list[tuple[slice, slice]]:
    """The rows and columns of each tile, in reading order."""
    tile_width = _even_share(width, MOST_TILE_WIDTH)
    tile_height = _even_share(height, MOST_TILE_PIXELS // tile_width)
    return [
        (slice(top, top + tile_height), slice(left, left + tile_width))
        for top in range(0, height, tile_height)
        for left in range(0, width, tile_width)
    ]


def _even_share(length: int, most: int) -> int:
    parts = -(-length // most)
    return -(-length // parts)


def green_first(samples: Samples) -> NDArray[np.uint16]:
    """A copy for the kernel, with red and green swapped: green is the best guide to both the others."""
    copy = np.array(samples, np.uint16, order="C")
    if samples.shape[2] >= 3:
        copy[..., 0], copy[..., 1] = samples[..., 1], samples[..., 0]
    return copy
