"""Looks at, reads and writes whole files, with the system's failures as `VqError`."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from vqtool.errors import VqError

_READ_STEP_BYTES = 1 << 20


@contextmanager
def named(name: object) -> Iterator[None]:
    """Put a file's name before the message of any `VqError`. None leaves the message as it is."""
    try:
        yield
    except VqError as error:
        if name is None:
            raise
        raise type(error)(f"{name}: {error}") from error.__cause__


def status_of(path: str) -> os.stat_result | None:
    """The status of what `path` leads to, if anything."""
    try:
        return os.stat(path)
    except (OSError, ValueError):
        return None


def read_file(path: Path, at_most: int | None = None) -> bytes:
    """A file's bytes, or its first `at_most`."""
    try:
        with path.open("rb") as file:
            if at_most is None:
                return file.read()
            parts = []  # one read of `at_most` would allocate it all
            while part := file.read(min(at_most, _READ_STEP_BYTES)):
                parts.append(part)
                at_most -= len(part)
            return b"".join(parts)
    except (OSError, ValueError) as error:
        raise VqError(f"cannot read it: {_cause(error)}") from error


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file to read, which can seek: a pipe is read whole."""
    try:
        try:
            file = path.open("rb")
        except ValueError as error:
            raise VqError(f"cannot read it: {_cause(error)}") from error
        with file:
            yield file if file.seekable() else io.BytesIO(file.read())
    except OSError as error:
        raise VqError(f"cannot read it: {_cause(error)}") from error


def read_rest(file: BinaryIO) -> bytes:
    """An open file's bytes, from where it stands. It is left open."""
    try:
        return file.read()
    except (OSError, ValueError) as error:
        raise VqError(f"cannot read it: {error}") from error


def write_file(path: Path, data: bytes) -> None:
    """Replace a file atomically. A pipe or a device is written straight through."""
    from vqtool.storage import writes

    try:
        writes.write_named(str(path), data)
    except (OSError, ValueError) as error:
        raise VqError(f"{path}: cannot write it: {_cause(error)}") from error


def _cause(error: OSError | ValueError) -> str | None:
    return error.strerror if isinstance(error, OSError) else "no file can have that name"
