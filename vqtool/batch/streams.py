"""Reads an input that may be a pipe or standard input."""

import io
import os
import stat
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from vqtool.errors import LimitError, UsageError
from vqtool.storage import files
from vqtool.storage.descriptors import descriptor_of

STANDARD = "-"
"""Stands for standard input or standard output."""
# The largest picture within the default limits, uncompressed, with its metadata.
STREAM_LIMIT_BYTES = (1 << 31) + (1 << 25)
READ_BYTES = 1 << 20


def read_input(path: str) -> bytes:
    """All of a file, a pipe or standard input."""
    if path == STANDARD:
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("nothing is piped to standard input: pipe a file in, or name one")
        return _read_bounded(sys.stdin.buffer)
    own = descriptor_of(path)
    with open(path if own is None else os.dup(own), "rb") as file:
        return file.read() if stat.S_ISREG(os.fstat(file.fileno()).st_mode) else _read_bounded(file)


def opened_input(path: str, is_stream: bool) -> AbstractContextManager[BinaryIO]:
    """As a file that can seek."""
    return io.BytesIO(read_input(path)) if is_stream else files.opened(Path(path))


def _read_bounded(stream: BinaryIO) -> bytes:
    data = io.BytesIO()
    while piece := stream.read(READ_BYTES):
        if data.tell() + len(piece) > STREAM_LIMIT_BYTES:
            raise LimitError("more than 2 GiB came through the pipe: save it as a file first")
        data.write(piece)
    return data.getvalue()
