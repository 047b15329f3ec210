"""Signed and boolean samples, and the unsigned ones that stand for them wherever samples are coded.

A peak is the width of the range: signed samples with a peak of 4095 run from −2048 to 2047.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

TYPE_NAMES = ("uint8", "uint16", "int8", "int16", "bool")


def widest_peak(dtype: np.dtype[Any]) -> int:
    return 1 if dtype.kind == "b" else (1 << 8 * dtype.itemsize) - 1


def stated_peak_of(bits: int) -> int | None:
    """What a depth says of the peak. One that fills its type says nothing."""
    return None if bits in (8, 16) else (1 << bits) - 1


def least_peak(samples: NDArray[Any]) -> int:
    """The lowest peak whose range holds them all."""
    if samples.dtype.kind != "i":
        return int(samples.max())
    return max(2 * int(samples.max()), -2 * int(samples.min()) - 1)


def range_of(dtype: np.dtype[Any], peak: int) -> tuple[int, int]:
    """The lowest sample and the highest."""
    lowest = -((peak + 1) // 2) if dtype.kind == "i" else 0
    return lowest, lowest + peak


def to_unsigned(samples: NDArray[Any], peak: int) -> NDArray[Any]:
    """From 0 to `peak`, in the same order and of the same width."""
    if samples.dtype.kind == "u":
        return samples
    # A cast and not a view, since numpy takes any byte but 0 for true.
    unsigned = samples.astype(f"u{samples.itemsize}")
    unsigned += -range_of(samples.dtype, peak)[0]
    return unsigned


def from_unsigned(unsigned: NDArray[Any], type_name: str, peak: int) -> NDArray[Any]:
    dtype = np.dtype(type_name)
    lowest, _ = range_of(dtype, peak)
    return (unsigned - -lowest).view(dtype) if lowest else unsigned.view(dtype)
