"""Runs the pieces of one picture's work on threads. The kernels release the GIL.

The caller is one of the threads. `concurrent.futures` takes half as long to load as a picture to decode.
"""

import os
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Thread
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(work: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int) -> list[Result]:
    """`work` on each piece, in order. Cut the pieces alike for any `threads`, and so is the result.

    After a failure no piece is begun, and the error is that of the earliest piece that failed.
    """
    if threads <= 1 or len(pieces) <= 1:
        return [work(piece) for piece in pieces]
    waiting = deque(range(len(pieces)))
    results: dict[int, Result] = {}
    errors: dict[int, Exception] = {}

    def drain() -> None:
        with suppress(IndexError):  # none is left
            while True:
                index = waiting.popleft()
                try:
                    results[index] = work(pieces[index])
                except Exception as error:
                    errors[index] = error
                    waiting.clear()

    others = [Thread(target=drain) for _ in range(min(threads, len(pieces)) - 1)]
    try:
        with suppress(RuntimeError):  # where the system has no thread to spare, fewer will do
            for thread in others:
                thread.start()
        drain()
    finally:
        waiting.clear()
        for thread in filter(Thread.is_alive, others):
            thread.join()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(pieces))]
