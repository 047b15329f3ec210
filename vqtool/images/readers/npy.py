"""numpy's `.npy`. Only its header goes through numpy's reader, so nothing is ever unpickled."""

import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from vqtool.images.picture import Picture
from vqtool.images.readers import array
from vqtool.images.readers.request import Request, cut_short
from vqtool.images.stack import Stack


class Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    start: int

    @property
    def end(self) -> int:
        return self.start + math.prod(self.shape) * self.dtype.itemsize

    def is_stack(self, request: Request) -> bool:
        return len(self.shape) == 4 or (len(self.shape) == 3 and request.stack)


def header_of(file: BinaryIO) -> Header:
    file.seek(0)
    # Version 3 differs from 2 only in the names of fields, which no picture has.
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    return Header(*read_header(file), file.tell())


def read(data: bytes, request: Request) -> Picture:
    header = header_of(io.BytesIO(data))
    is_stack = header.is_stack(request)
    _check(header, len(data), request)
    request.ledger.cover(0, header.end)
    frame, whole = request.choose_frame(header.shape[0] if is_stack else 1), _array_in(data, header)
    return array.picture_of(whole[frame] if is_stack else whole)


@contextmanager
def open_stack(file: BinaryIO, request: Request) -> Iterator[Stack | None]:
    header = header_of(file)
    if not header.is_stack(request):
        yield None
        return
    size_bytes = file.seek(0, os.SEEK_END)
    _check(header, size_bytes, request)
    unkept = ["trailing bytes"] if size_bytes > header.end else []
    yield Stack(
        header.shape[0],
        math.prod(header.shape[:3]),
        lambda number: array.picture_of(_frame(file, header, number)).without(*unkept),
    )


def _check(header: Header, size_bytes: int, request: Request) -> None:
    array.check(header.dtype, header.shape[header.is_stack(request) :], request)
    if header.shape[0] < 1 or header.end > size_bytes:
        raise cut_short("NPY", f"it does not hold an array of the shape {header.shape}")


def _frame(file: BinaryIO, header: Header, number: int) -> NDArray[Any]:
    """A map's pages would stay in memory, so one is used only where a frame is spread all over the file."""
    if header.is_fortran:
        whole = file.getvalue() if isinstance(file, io.BytesIO) else np.memmap(file, mode="r")
        return np.array(_array_in(whole, header)[number], order="C")
    frame = header._replace(shape=header.shape[1:], start=0)
    file.seek(header.start + number * frame.end)
    return _array_in(file.read(frame.end), frame)


def _array_in(data: Any, header: Header) -> NDArray[Any]:
    return np.ndarray(header.shape, header.dtype, data, header.start, order="F" if header.is_fortran else "C")
