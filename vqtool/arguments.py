"""What the Python functions take for a file or a picture: a path, an open file, a buffer or an array."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from mmap import mmap
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from vqtool.errors import UsageError
from vqtool.storage import files

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from vqtool.images.read import Source

Data: TypeAlias = "bytes | bytearray | memoryview | NDArray[Any] | BinaryIO | str | os.PathLike[str]"
"""A file's bytes in any flat buffer, the file open for reading, or its path."""


def path_of(source: object) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def name_of(source: object) -> Path | None:
    """A path, or the path that a file was opened by."""
    return path_of(getattr(source, "name", None) if _is_open_file(source) else source)


def folder_of(source: object) -> Path | None:
    path = path_of(source)
    return path if path and os.path.isdir(path) else None  # noqa: PTH112 (it never raises)


def is_file(source: object) -> bool:
    """Whether it is a file's path, its bytes or the file itself, and not a picture."""
    is_buffer = isinstance(source, bytes | bytearray | memoryview | mmap)
    return is_buffer or path_of(source) is not None or _is_open_file(source)


def _is_open_file(source: object) -> bool:
    return hasattr(source, "read") and not isinstance(source, mmap)


def bytes_of(data: Data) -> bytes:
    if path := path_of(data):
        return files.read_file(path)
    content = unwrapped(data)
    if isinstance(content, bytes):
        return content
    with suppress(TypeError, ValueError), memoryview(content) as view:
        # An array of pixels is no file.
        if isinstance(content, memoryview) or view.nbytes == max(view.shape or [0]):
            return view.tobytes()
    raise UsageError(f"expected a file's bytes or its path, not {type(data).__name__}")


def opened(data: Data) -> AbstractContextManager[BinaryIO]:
    path = path_of(data)
    return files.opened(path) if path else io.BytesIO(bytes_of(data))


def unwrapped(source: Any) -> Any:
    """The rest of an open file, and any other source as it is."""
    if not _is_open_file(source):
        return source
    if isinstance(source, io.TextIOBase):
        raise UsageError("the file is open as text: open it with mode 'rb'")
    return files.read_rest(source)


def pictures_in(images: Any) -> list[Source]:
    """The pictures one by one. An array is a stack of them if it cannot be one picture."""
    from vqtool.images.kinds import READABLE_EXTENSIONS

    shape = getattr(images, "shape", None)
    is_stack = shape is not None and (len(shape) == 4 or (len(shape) == 3 and shape[2] > 4))
    is_one = (
        isinstance(images, str | bytes | bytearray | memoryview)
        or _is_open_file(images)
        or not isinstance(images, Iterable)
    )
    sources: list[Source] = []
    for image in [images] if is_one or (shape is not None and not is_stack) else images:
        if folder := folder_of(image):
            named = (file for file in folder.rglob("*") if file.suffix.lower() in READABLE_EXTENSIONS)
            sources += [file for file in named if not file.name.startswith("._") and os.path.isfile(file)]  # noqa: PTH113
        else:
            sources.append(unwrapped(image))
    return sources
