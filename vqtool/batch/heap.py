"""Readies the heap of a process that is vqtool's own, to spare it thousands of page faults a picture."""

import sys
from contextlib import suppress

RESERVED_BYTES = 30 << 20
"""Just under the largest block that glibc learns to keep."""


def reserve() -> None:
    """With another allocator than glibc's this does nothing, and takes no time.

    glibc hands large blocks back to the system, until it has seen a larger one freed. The second array
    thus comes from the heap, and numpy asks for huge pages for it, which outlast it. Neither is touched.
    """
    if numpy := sys.modules.get("numpy"):  # a job that has no need of numpy has no large arrays
        with suppress(MemoryError):
            numpy.empty(RESERVED_BYTES, numpy.uint8)
            numpy.empty(RESERVED_BYTES - (1 << 20), numpy.uint8)
