"""The memory that coding one picture takes."""

from collections.abc import Iterator
from contextlib import contextmanager

from vqtool import heap
from vqtool.errors import LimitError


@contextmanager
def enough_memory(width: int, height: int) -> Iterator[None]:
    heap.keep_blocks()
    try:
        yield
    except MemoryError:
        raise LimitError(f"there is not enough memory for a picture of {width}×{height}") from None
