"""The exact stream: its modes and tiles."""

from collections.abc import Collection
from itertools import accumulate

import numpy as np

from scripts.reference.conventions import Array, Bytes, Shape, array, ceil_div, need, zeros
from scripts.reference.exact.linear import Linear
from scripts.reference.exact.matching import Matching
from scripts.reference.exact.mixing import MixingDecoder
from scripts.reference.exact.smooth import Smooth, read_settings

CONSTANT, BASE, RAW, MATCHING, SMOOTH, LEVELS, TILES, REFERENCE, LINEAR = range(9)
INNER_MODES = (CONSTANT, RAW, MATCHING, SMOOTH, LINEAR)


def exact(
    data: bytes,
    shape: Shape,
    channels: int,
    peak: int,
    base: Array | None = None,
    reference: Array | None = None,
) -> Array:
    refers = data[:1] == bytes([REFERENCE])
    need(not refers or reference is not None, "there is no reference")
    modes = {BASE, TILES, CONSTANT} if len(tile_places(shape)) > 1 else {BASE, LEVELS, *INNER_MODES}
    if refers:
        return exact_in(modes - {CONSTANT, RAW}, data[1:], shape, channels, peak, base, reference)
    return exact_in(modes, data, shape, channels, peak, base, None)


def exact_in(
    modes: Collection[int],
    data: bytes,
    shape: Shape,
    channels: int,
    peak: int,
    base: Array | None,
    reference: Array | None,
) -> Array:
    stream = Bytes(data)
    mode = stream.unsigned(1)
    if reference is not None and mode != TILES:
        base = None
    need(mode in modes, f"mode {mode} of the exact stream cannot stand here")
    picture = zeros(*shape, channels)
    if mode == CONSTANT:
        picture[:] = [stream.varint(0, peak) for _ in range(channels)]
    elif mode == BASE:
        known = base if reference is None else reference
        need(known is not None, "there is no base")
        picture = array(known)
    elif mode == RAW:
        for bit in range(peak.bit_length()):
            packed = np.frombuffer(stream.take(ceil_div(picture.size, 8)), np.uint8)
            picture += array(np.unpackbits(packed)[: picture.size]).reshape(picture.shape) << bit
        need(picture.max() <= peak, "a sample passes the peak")
    elif mode == LEVELS:
        picture = exact_levels(stream, shape, channels, peak, reference)
    elif mode == TILES:
        for tile in tile_places(shape):
            h, w, _ = picture[tile].shape
            parts = (None if known is None else known[tile] for known in (base, reference))
            picture[tile] = exact(stream.counted(), (h, w), channels, peak, *parts)
    else:
        picture = exact_modelled(mode, stream, shape, channels, peak, base, reference)
    stream.end()
    return picture


def tile_places(shape: Shape) -> list[tuple[slice, slice]]:
    height, width = shape
    tw = ceil_div(width, ceil_div(width, 8192))
    th = ceil_div(height, ceil_div(height, 2**21 // tw))
    return [(slice(y, y + th), slice(x, x + tw)) for y in range(0, height, th) for x in range(0, width, tw)]


def exact_levels(stream: Bytes, shape: Shape, channels: int, peak: int, reference: Array | None) -> Array:
    counts = [stream.varint(0, peak) + 1 for _ in range(channels)]
    gaps = exact_in(INNER_MODES, stream.counted(), (sum(counts), 1), 1, peak, None, None).ravel()
    tables = [(own + 1).cumsum() - 1 for own in np.split(gaps, list(accumulate(counts))[:-1])]
    if reference is not None:
        reference = np.dstack(
            [np.searchsorted(own[:-1] + own[1:], 2 * reference[..., c]) for c, own in enumerate(tables)]
        )
    ranks = exact_in(INNER_MODES, stream.rest(), shape, channels, max(counts) - 1, None, reference)
    planes = []
    for c, levels in enumerate(tables):
        need(levels[-1] <= peak and ranks[..., c].max() < counts[c], "a level is out of range")
        planes.append(levels[ranks[..., c]])
    return np.dstack(planes)


def channel_order(channels: int) -> list[int]:
    return [1, 0, 2, 3][:channels] if channels >= 3 else list(range(channels))


def exact_modelled(
    mode: int,
    stream: Bytes,
    shape: Shape,
    channels: int,
    peak: int,
    base: Array | None,
    reference: Array | None,
) -> Array:
    order = channel_order(channels)
    reference = None if reference is None else reference[..., order]
    if mode == SMOOTH:
        settings, bound = read_settings(stream.unsigned(1)), stream.varint(0, peak)
        coder = MixingDecoder(stream.rest())
        base = None if base is None else base[..., order]
        picture = Smooth(coder, shape, channels, peak, settings, bound, base, reference).decode()
    else:
        coder = MixingDecoder(stream.rest())
        picture = (Matching if mode == MATCHING else Linear)(coder, shape, channels, peak, reference).decode()
    need(
        len(coder.data) == max(coder.bytes_read - 3, ceil_div(coder.work, 4096)), "a stream's length is wrong"
    )
    return picture[..., order]
