"""The exact stream: its modes and tiles."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from scripts.reference.conventions import Array, Bytes, Shape, array, ceil_div, need, zeros
from scripts.reference.exact.matching import Matching
from scripts.reference.exact.mixing import MixingDecoder
from scripts.reference.exact.smooth import Smooth, read_settings

CONSTANT, BASE, RAW, MATCHING, SMOOTH, LEVELS, TILES = range(7)
TILE_MODES = (CONSTANT, BASE, RAW, MATCHING, SMOOTH, LEVELS)
INNER_MODES = (CONSTANT, RAW, MATCHING, SMOOTH)


def exact(
    data: bytes,
    shape: Shape,
    channels: int,
    peak: int,
    base: Array | None = None,
    modes: Sequence[int] = TILE_MODES,
) -> Array:
    stream = Bytes(data)
    mode = stream.unsigned(1)
    tiles = tile_places(shape)
    if modes is TILE_MODES and len(tiles) > 1:
        modes = (CONSTANT, BASE, TILES)
    need(mode in modes, f"mode {mode} of the exact stream cannot stand here")
    picture = zeros(*shape, channels)
    if mode == CONSTANT:
        picture[:] = [stream.varint(0, peak) for _ in range(channels)]
    elif mode == BASE:
        need(base is not None, "there is no base")
        picture = array(base)
    elif mode == RAW:
        for bit in range(peak.bit_length()):
            packed = np.frombuffer(stream.take(ceil_div(picture.size, 8)), np.uint8)
            picture += array(np.unpackbits(packed)[: picture.size]).reshape(picture.shape) << bit
        need(picture.max() <= peak, "a sample passes the peak")
    elif mode == LEVELS:
        picture = exact_levels(stream, shape, channels, peak)
    elif mode == TILES:
        for tile in tiles:
            h, w, _ = picture[tile].shape
            picture[tile] = exact(
                stream.counted(), (h, w), channels, peak, None if base is None else base[tile]
            )
    else:
        picture = exact_modelled(mode, stream, shape, channels, peak, base)
    stream.end()
    return picture


def tile_places(shape: Shape) -> list[tuple[slice, slice]]:
    height, width = shape
    tw = ceil_div(width, ceil_div(width, 8192))
    th = ceil_div(height, ceil_div(height, 2**21 // tw))
    return [(slice(y, y + th), slice(x, x + tw)) for y in range(0, height, th) for x in range(0, width, tw)]


def exact_levels(stream: Bytes, shape: Shape, channels: int, peak: int) -> Array:
    counts = [stream.varint(0, peak) + 1 for _ in range(channels)]
    gaps = exact(stream.counted(), (sum(counts), 1), 1, peak, modes=INNER_MODES).ravel()
    ranks = exact(stream.rest(), shape, channels, max(counts) - 1, modes=INNER_MODES)
    planes = []
    for c, own_gaps in enumerate(np.split(gaps, list(accumulate(counts))[:-1])):
        levels = (own_gaps + 1).cumsum() - 1
        need(levels[-1] <= peak and ranks[..., c].max() < counts[c], "a level is out of range")
        planes.append(levels[ranks[..., c]])
    return np.dstack(planes)


def channel_order(channels: int) -> list[int]:
    return [1, 0, 2, 3][:channels] if channels >= 3 else list(range(channels))


def exact_modelled(
    mode: int, stream: Bytes, shape: Shape, channels: int, peak: int, base: Array | None
) -> Array:
    order = channel_order(channels)
    if mode == SMOOTH:
        settings, bound = read_settings(stream.unsigned(1)), stream.varint(0, peak)
        coder = MixingDecoder(stream.rest())
        base = None if base is None else base[..., order]
        picture = Smooth(coder, shape, channels, peak, settings, bound, base).decode()
    else:
        coder = MixingDecoder(stream.rest())
        picture = Matching(coder, shape, channels, peak).decode()
    need(
        len(coder.data) == max(coder.bytes_read - 3, ceil_div(coder.work, 4096)), "a stream's length is wrong"
    )
    return picture[..., order]
