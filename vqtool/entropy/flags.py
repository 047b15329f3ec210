"""Flags that tend to cluster: all alike, one bit each, or as the lengths of their runs."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, damaged

CODING_BITS = 2


class Coding(IntEnum):
    NONE_SET = 0
    ALL_SET = 1
    PLAIN = 2
    RUNS = 3


def write_flags(writer: BitWriter, flags: NDArray[np.bool_], *, runs: bool = True) -> None:
    """The shortest coding; but never by runs unless `runs`."""
    flags = flags.ravel()
    if flags.all() or not flags.any():
        writer.write(Coding.ALL_SET if flags.any() else Coding.NONE_SET, CODING_BITS)
    elif runs and len(by_runs := _as_runs(flags)) < len(flags):
        writer.write(Coding.RUNS, CODING_BITS)
        writer.extend(by_runs)
    else:
        writer.write(Coding.PLAIN, CODING_BITS)
        writer.write_flags(flags)


def _as_runs(flags: NDArray[np.bool_]) -> BitWriter:
    """The first flag, and every run but the last. Runs of each value get a Golomb order of their own."""
    lengths = np.diff(np.flatnonzero(np.diff(flags)), prepend=-1)
    writer = BitWriter()
    writer.write(int(flags[0]), 1)
    writer.write_number(len(lengths))
    writer.write_numbers(lengths[0::2] - 1)
    writer.write_numbers(lengths[1::2] - 1)
    return writer


def read_flags(reader: BitReader, count: int) -> NDArray[np.bool_]:
    coding = reader.read(CODING_BITS)
    if coding == Coding.PLAIN:
        return reader.read_flags(count)
    if coding != Coding.RUNS:
        return np.full(count, coding == Coding.ALL_SET)
    first = reader.read(1)
    changes = reader.read_number(most=count - 1)
    odd, even = reader.read_numbers((changes + 1) // 2), reader.read_numbers(changes // 2)
    lengths = np.zeros(changes + 1, np.int64)
    lengths[:-1:2], lengths[1:-1:2] = odd + 1, even + 1
    lengths[-1] = count - lengths.sum()
    if lengths[-1] < 1:
        raise damaged("its runs of flags are too long")
    return np.repeat(np.arange(changes + 1) % 2 != first, lengths)
