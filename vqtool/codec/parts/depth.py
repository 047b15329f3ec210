"""A picture's peak, and the levels that its colours are coded in.

The peak is what PSNR is measured against, and never follows one picture's values. The levels may: they
leave out the part of a 16-bit range that a picture does not reach, and the gaps in stretched data.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError
from vqtool.formats.header import MAX_SAMPLE, Levels, Stretch
from vqtool.formats.vqb import Codebook
from vqtool.images.picture import Picture
from vqtool.images.sample_types import least_peak, range_of, widest_peak
from vqtool.schemes.base import Samples
from vqtool.transforms.blocks import bands

FEWEST_LOSSY_LEVELS = 255
"""A scheme rounds its output to the levels, which shows if there are few of them."""
FEWEST_TELLING_VALUES = 64
"""Fewer distinct samples than this may fit a stretch by chance."""
SUSPECT_UNUSED_BITS = 2
"""Each makes a PSNR 6 dB easier to reach. One alone may be a dark picture."""


class Depth(NamedTuple):
    peak: int
    stated: bool
    """If not, it is only the width of the samples."""


def depth_of(picture: Picture, bits: int | None = None, codebook: Codebook | None = None) -> Depth:
    """From `bits`, else the picture's own statement, else a 16-bit codebook's, else the samples' width."""
    samples, widest = picture.samples, picture.widest_peak
    if bits is not None:
        peak = min(2**bits - 1, widest)
    elif picture.stated_peak is not None and picture.stated_peak < widest:
        peak = picture.stated_peak
    elif codebook is not None and codebook.provenance.sample_bits == 8 * samples.itemsize == 16:
        peak = 2**codebook.provenance.bit_depth - 1
    else:
        return Depth(widest, stated=False)
    if peak < widest and (needed := least_peak(samples)) > peak:
        if bits is not None:
            lowest, highest = range_of(samples.dtype, peak)
            sample, limit = (samples.max(), highest) if samples.max() > highest else (samples.min(), lowest)
            raise ImageError(
                f"a sample is {sample}, past the {limit} that --bits {bits} allows: "
                f"this picture needs --bits {needed.bit_length()}"
            )
        peak = 2 ** needed.bit_length() - 1
    return Depth(peak, stated=True)


def peak_warnings(samples: Samples, peak: int, floor: str = "--psnr") -> tuple[str, ...]:
    """A warning, if a floor is measured against the samples' width and they use little of it."""
    bits = least_peak(samples).bit_length()
    if peak < widest_peak(samples.dtype) or not 0 < bits <= peak.bit_length() - SUSPECT_UNUSED_BITS:
        return ()
    return (
        f"its samples need only {bits} of their {peak.bit_length()} bits, yet {floor} is measured against "
        f"{peak}: give their true depth with --bits",
    )


def lossy_levels(colour: Samples, depth: Depth) -> Levels:
    """The levels for a scheme, whose quality follows their span."""
    if depth.stated or colour.itemsize == 1:
        return Levels(depth.peak)
    used = _used_values(colour)
    stretched = _window(used, _find_stretch(used, depth.peak))
    is_telling = len(used) >= FEWEST_TELLING_VALUES and stretched.span >= FEWEST_LOSSY_LEVELS
    if is_telling and stretched.stretch != Stretch():
        return stretched
    return _window(used, Stretch())


def exact_levels(colour: Samples, depth: Depth, max_error: int) -> Levels:
    """The levels for coding samples directly, within `max_error`."""
    used = _used_values(colour)
    stretched = _window(used, _find_stretch(used, depth.peak))
    stretch = stretched.stretch
    cell = (2 * error_in_levels(max_error, stretched) + 1) * stretch.multiplier / stretch.divisor
    if stretch != Stretch() and cell >= 2 * max_error + 1:
        return stretched
    return Levels(depth.peak) if depth.stated or colour.itemsize == 1 else _window(used, Stretch())


def error_in_levels(max_error: int, levels: Levels) -> int:
    """The most levels apart that two samples can be, and still be within `max_error` of each other."""
    return min(max_error * levels.stretch.divisor // levels.stretch.multiplier, levels.span)


def to_levels(colour: Samples, levels: Levels) -> Samples:
    """The coded values, from 0 to the span, of samples that lie on the levels."""
    dtype = np.uint8 if levels.span <= 255 else np.uint16
    if levels == Levels(levels.span):
        return np.ascontiguousarray(colour, dtype)  # type: ignore[return-value]
    every_sample = np.arange(np.iinfo(colour.dtype).max + 1, dtype=np.int64)
    return _look_up((_level_of(every_sample, levels.stretch) - levels.first).astype(dtype), colour)


def from_levels(coded: Samples, levels: Levels, peak: int, sample_bits: int) -> Samples:
    dtype = np.uint8 if sample_bits == 8 else np.uint16
    if levels == Levels(peak):
        return coded.astype(dtype, copy=False)  # type: ignore[return-value]
    every_level = np.arange(levels.first, levels.first + levels.span + 1, dtype=np.int64)
    return _look_up(np.minimum(_sample_of(every_level, levels.stretch), peak).astype(dtype), coded)


def between_levels(coded: Samples, own: Levels, other: Levels) -> Samples:
    """The coded values in `other` of the same samples: of the next level up, or else of the nearer end."""
    if own == other:
        return coded
    samples = _sample_of(np.arange(own.first, own.first + own.span + 1, dtype=np.int64), own.stretch)
    table = np.clip(_level_of(samples, other.stretch) - other.first, 0, other.span)
    return _look_up(table.astype(np.uint8 if other.span <= 255 else np.uint16), coded)


def _look_up(table: NDArray[Any], samples: Samples) -> Samples:
    result = np.empty(samples.shape, table.dtype)
    for rows in bands(samples.shape):
        table.take(samples[rows], out=result[rows], mode="clip")
    return result


def _used_values(colour: Samples) -> NDArray[np.int64]:
    used = np.zeros(np.iinfo(colour.dtype).max + 1, bool)
    for rows in bands(colour.shape):
        used[colour[rows].astype(np.intp)] = True
    return np.flatnonzero(used).astype(np.int64)


def _window(used: NDArray[np.int64], stretch: Stretch) -> Levels:
    first, last = map(int, _level_of(used[[0, -1]], stretch))
    return Levels(max(last - first, 1), first, stretch)


def _find_stretch(used: NDArray[np.int64], peak: int) -> Stretch:
    """The coarsest levels that hold all of these samples."""
    step = max(int(np.gcd.reduce(used - used[0])), 1)
    fitting = [Stretch(step, 1, int(used[0]) % step)]
    if peak == MAX_SAMPLE and len(used) >= FEWEST_TELLING_VALUES:
        fitting += [
            stretch for stretch in _widenings() if _holds(stretch, used[:16]) and _holds(stretch, used)
        ]
    return max(fitting, key=lambda stretch: stretch.multiplier / stretch.divisor)


def _widenings() -> Iterator[Stretch]:
    """The ways in which programs fill 16 bits from fewer, where the steps come out uneven."""
    for bits in range(9, 16):
        top = 2**bits - 1
        yield Stretch(2**bits + 1, 2 ** (2 * bits - 16))  # the high bits repeated below
        yield Stretch(MAX_SAMPLE, top, top // 2)  # scaled and rounded
        yield Stretch(MAX_SAMPLE, top)  # scaled and cut


def _holds(stretch: Stretch, samples: NDArray[np.int64]) -> bool:
    return np.array_equal(_sample_of(_level_of(samples, stretch), stretch), samples)


def _sample_of(level: NDArray[np.int64], stretch: Stretch) -> NDArray[np.int64]:
    return (level * stretch.multiplier + stretch.bias) // stretch.divisor


def _level_of(sample: NDArray[np.int64], stretch: Stretch) -> NDArray[np.int64]:
    return -((stretch.bias - sample * stretch.divisor) // stretch.multiplier)
