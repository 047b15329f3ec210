"""Spares each picture thousands of page faults, which can take a third of a decode's time.

With another allocator than glibc's these do nothing, and take no time. No array here is ever touched.
"""

import sys
from contextlib import suppress
from functools import cache

KEPT_BYTES = 30 << 20
"""Just under the largest block that glibc learns to keep."""


@cache
def keep_blocks() -> None:
    """glibc hands large blocks back to the system, until it has seen a larger one freed."""
    _borrow(KEPT_BYTES)


def reserve() -> None:
    """For a process that is vqtool's own. numpy asks for huge pages for a block, and they outlast it."""
    if "numpy" in sys.modules:  # a job that has no need of numpy has no large arrays
        keep_blocks()
        _borrow(KEPT_BYTES - (1 << 20))


def _borrow(size_bytes: int) -> None:
    import numpy as np

    with suppress(MemoryError):
        np.empty(size_bytes, np.uint8)
