"""Reads an exact stream, which is untrusted, mode by mode."""

from collections.abc import Collection

import numpy as np

from vqtool.entropy.exact.levels import from_gaps
from vqtool.entropy.exact.stream import MATCHING_MODEL, SETTINGS_BYTES, Mode, Samples, green_first, tiles
from vqtool.entropy.fields import Cursor
from vqtool.errors import FormatError
from vqtool.native import exact as kernel
from vqtool.threads import thread_map

SUBJECT = "the exactly coded layer"

IN_LEVELS = {Mode.CONSTANT, Mode.RAW, Mode.MATCHING, Mode.SMOOTH}
IN_TILE = IN_LEVELS | {Mode.BASE, Mode.LEVELS}
IN_LARGE_PICTURE = {Mode.CONSTANT, Mode.BASE, Mode.TILES}


def decode(
    data: bytes,
    shape: tuple[int, ...],
    peak: int,
    *,
    base: Samples | None = None,
    region: tuple[int, int, int, int] | None = None,
    threads: int = 1,
) -> Samples:
    """Samples of `shape` (H×W×C) from 0 to `peak`: uint8 if they fit, else uint16.

    With a `region`, which is (x, y, width, height), only its samples. `base` is still the whole picture's.
    """
    samples = np.empty(shape, np.uint8 if peak <= 255 else np.uint16)
    modes = IN_TILE if len(tiles(*shape[:2])) == 1 else IN_LARGE_PICTURE
    _fill(samples, bytes(data), modes, peak, base, threads)
    if region is None:
        return samples
    x, y, width, height = region
    return samples[y : y + height, x : x + width].copy()


def _fill(
    out: Samples,
    data: bytes,
    modes: Collection[Mode],
    peak: int,
    base: Samples | None = None,
    threads: int = 1,
) -> None:
    cursor = Cursor(data, SUBJECT)
    match _read_mode(cursor, modes):
        case Mode.CONSTANT:
            for channel, value in enumerate([cursor.within(0, peak, "colour") for _ in range(out.shape[2])]):
                out[..., channel] = value
        case Mode.BASE:
            if base is None:
                raise cursor.damaged("it refines a picture that is not there")
            out[...] = base
        case Mode.RAW:
            _fill_raw(out, cursor, peak)
        case Mode.MATCHING:
            _fill_coded(out, cursor, MATCHING_MODEL, peak, 0, None)
        case Mode.SMOOTH:
            settings = cursor.unsigned(1)
            if settings not in SETTINGS_BYTES:
                raise _unknown(f"predictor {settings}")
            _fill_coded(out, cursor, settings, peak, cursor.within(0, peak, "bound"), base)
        case Mode.LEVELS:
            _fill_levels(out, cursor, peak)
        case Mode.TILES:
            _fill_tiles(out, cursor, peak, base, threads)
    _expect_end(cursor)


def _read_mode(cursor: Cursor, modes: Collection[Mode]) -> Mode:
    number = cursor.unsigned(1)
    if number > max(Mode):
        raise _unknown(f"mode {number}")
    if Mode(number) not in modes:
        raise cursor.damaged(f"mode {number} is out of place")
    return Mode(number)


def _unknown(feature: str) -> FormatError:
    return FormatError(f"{SUBJECT} uses {feature}, which this release does not know: upgrade vqtool")


def _expect_end(cursor: Cursor) -> None:
    if cursor.remaining:
        raise cursor.damaged("it has bytes to spare")


def _fill_raw(out: Samples, cursor: Cursor, peak: int) -> None:
    out[...] = 0
    for bit in range(peak.bit_length()):
        plane = np.unpackbits(np.frombuffer(cursor.take(-(-out.size // 8)), np.uint8), count=out.size)
        out |= plane.reshape(out.shape).astype(out.dtype) << bit
    if out.max() > peak:
        raise cursor.damaged("a sample is past the peak")


def _fill_coded(
    out: Samples, cursor: Cursor, model: int, peak: int, bound: int, base: Samples | None
) -> None:
    stream, samples = cursor.rest(), np.zeros(out.shape, np.uint16)
    swapped_base = None if base is None else green_first(base)
    if kernel.decode(stream, samples, swapped_base, out.shape, peak, bound, model) != len(stream):
        raise cursor.damaged("its length does not fit its samples")
    out[...] = green_first(samples)


def _fill_levels(out: Samples, cursor: Cursor, peak: int) -> None:
    counts = [cursor.within(0, peak, "number of levels") + 1 for _ in range(out.shape[2])]
    gaps = np.empty((sum(counts), 1, 1), np.uint16)
    _fill(gaps, cursor.counted(), IN_LEVELS, peak)
    _fill(out, cursor.rest(), IN_LEVELS, max(counts) - 1)
    for channel, values in enumerate(from_gaps(gaps, counts)):
        ranks = out[..., channel]
        if values[-1] > peak or ranks.max() >= len(values):
            raise cursor.damaged("a level is out of range")
        out[..., channel] = values.astype(out.dtype)[ranks]


def _fill_tiles(out: Samples, cursor: Cursor, peak: int, base: Samples | None, threads: int) -> None:
    def fill(piece: tuple[tuple[slice, slice], bytes]) -> None:
        tile, stream = piece
        _fill(out[tile], stream, IN_TILE, peak, None if base is None else base[tile])

    pieces = [(tile, cursor.counted()) for tile in tiles(*out.shape[:2])]
    _expect_end(cursor)
    thread_map(fill, pieces, threads)
