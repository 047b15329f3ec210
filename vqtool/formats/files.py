"""Reads and writes whole files, with the system's failures as `VqError`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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
    except OSError as error:
        raise VqError(f"cannot read it: {error.strerror}") from error


def write_file(path: Path, data: bytes) -> None:
    """Replace a file atomically. A pipe or a device is written straight through."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise VqError(f"{path}: cannot write it: {error.strerror}") from error


def _replace(path: Path, data: bytes) -> None:
    temporary = path.with_name(f".vqtool-{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
