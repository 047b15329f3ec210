"""What a file states in its headers, for planning. Nothing is decoded.

A path that is missing, damaged or of another kind gives None. Its job reports the fault.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, TypeVar

from vqtool.errors import VqError
from vqtool.formats import kept, stack, vqz
from vqtool.formats.header import Header
from vqtool.formats.kept import Original

Fact = TypeVar("Fact")


def stated_header(path: str) -> Header | None:
    """Of a picture, or of a stack's first frame."""
    return _peek(path, lambda file: _start_of(file).header)


def is_signed(path: str) -> bool | None:
    """Of the same."""
    return _peek(path, lambda file: _start_of(file).is_signed)


def stated_frames(path: str) -> int | None:
    """Of a stack."""
    return _peek(path, lambda file: stack.Reader(file).frames if stack.is_stack_file(file) else None)


def stated_codebooks(path: str) -> set[str] | None:
    return _peek(path, codebooks_named_in)


def stated_original(path: str) -> Original | None:
    """Of a `.vqz` that keeps a file."""
    return _peek(path, lambda file: kept.Reader(file).original)


def stated_digest(path: str) -> bytes | None:
    """Of the same, unless it is cut short."""
    return _peek(path, lambda file: kept.Reader(file).stated_digest())


def image_format(path: str) -> str | None:
    """Of an ordinary image, in lower case."""
    from vqtool.images import signatures

    return _peek(path, lambda file: signatures.format_of(file.read(signatures.HEAD_BYTES)))


def first_picture(file: BinaryIO, most_bytes: int = -1) -> bytes:
    """A stack's first frame as a file of its own, or else the file, or its start."""
    return stack.Reader(file).frame(0).packed() if stack.is_stack_file(file) else file.read(most_bytes)


def codebooks_named_in(file: BinaryIO) -> set[str]:
    """The ids in a `.vqz`'s header, or in its frames'. A fault is left for decoding to tell."""
    ids: set[str | None] = set()
    with suppress(VqError):
        if stack.is_stack_file(file):
            reader = stack.Reader(file)
            ids.update(reader.frame(number).header.codebook for number in range(reader.found))
        else:
            ids.add(vqz.parse(file.read(vqz.LONGEST_HEADER_BYTES)).header.codebook)
    file.seek(0)
    return set(filter(None, ids))


def _start_of(file: BinaryIO) -> vqz.Container:
    return vqz.parse(first_picture(file, vqz.LONGEST_HEADER_BYTES))


def _peek(path: str, read: Callable[[BinaryIO], Fact]) -> Fact | None:
    with suppress(OSError, VqError):
        if os.path.isfile(path):  # a pipe can be read only once
            with open(path, "rb") as file:
                return read(file)
    return None
