"""Runs the pieces of one picture's work on threads. The kernels release the GIL.

The caller is one of the threads. `concurrent.futures` takes half as long to load as a picture to decode.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from threading import Condition, Thread
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Step:
    """Work that may begin once the steps that it `needs` are done. When done, it lets go of both."""

    __slots__ = ("needs", "work")

    def __init__(self, work: Callable[[], None], needs: Sequence["Step"] = ()) -> None:
        self.work: Callable[[], None] | None = work
        self.needs = needs

    @property
    def is_ready(self) -> bool:
        return all(step.work is None for step in self.needs)

    def run(self) -> None:
        if self.work:
            self.work()
        self.work, self.needs = None, ()


def thread_map(work: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int) -> list[Result]:
    """`work` on each piece, in order. Cut the pieces alike for any `threads`, and so is the result."""
    if threads <= 1 or len(pieces) <= 1:
        return [work(piece) for piece in pieces]
    results: dict[int, Result] = {}

    def keep(index: int) -> None:
        results[index] = work(pieces[index])

    run_steps((Step(partial(keep, index)) for index in range(len(pieces))), min(threads, len(pieces)))
    return [results[index] for index in range(len(pieces))]


def run_steps(steps: Iterable[Step], threads: int) -> None:
    """Each thread takes the earliest step that is ready. A step needs only earlier ones.

    After a failure no step begins, and the error is that of the earliest step that failed.
    """
    if threads <= 1:
        for step in steps:
            step.run()
        return
    queue = _Queue(steps)
    others = [Thread(target=queue.drain) for _ in range(threads - 1)]
    try:
        with suppress(RuntimeError):  # where the system has no thread to spare, fewer will do
            for thread in others:
                thread.start()
        queue.drain()
    finally:
        queue.close()
        for thread in filter(Thread.is_alive, others):
            thread.join()
    if queue.errors:
        raise queue.errors[min(queue.errors)]


class _Queue:
    def __init__(self, steps: Iterable[Step]) -> None:
        self.waiting = dict(enumerate(steps))
        self.errors: dict[int, Exception] = {}
        self.changed = Condition()

    def drain(self) -> None:
        while taken := self._take():
            number, step = taken
            try:
                step.run()
            except Exception as error:
                self.errors[number] = error
                self.close()
            with self.changed:
                self.changed.notify_all()

    def close(self) -> None:
        with self.changed:
            self.waiting.clear()
            self.changed.notify_all()

    def _take(self) -> tuple[int, Step] | None:
        with self.changed:
            while self.waiting:
                for number, step in self.waiting.items():
                    if step.is_ready:
                        return number, self.waiting.pop(number)
                self.changed.wait()
        return None
