"""Runs independent pieces of one picture's work on threads. The kernels release the GIL."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(work: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int) -> list[Result]:
    """`work` on each piece, in order. Cut the pieces alike for any `threads`, and so is the result."""
    if threads <= 1 or len(pieces) <= 1:
        return [work(piece) for piece in pieces]
    from concurrent.futures import ThreadPoolExecutor  # it imports logging: too slow for every start

    pool = ThreadPoolExecutor(min(threads, len(pieces)))
    try:
        return list(pool.map(work, pieces))
    finally:
        pool.shutdown(cancel_futures=True)
