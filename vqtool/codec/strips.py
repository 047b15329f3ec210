"""Work on a picture a strip of rows at a time, so that no temporary is as large as the picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from vqtool.errors import LimitError
from vqtool.transforms.blocks import bands


def strips(samples: NDArray[Any], multiple: int = 1) -> Iterator[slice]:
    """Slices of rows that cover the picture. Each starts at a `multiple`."""
    return bands((len(samples), samples[0].size), multiple=multiple)


@contextmanager
def enough_memory(width: int, height: int) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise LimitError(f"there is not enough memory for a picture of {width}×{height}") from None
