"""Worker processes on this machine.

Each has one task at a time and a pipe of its own, so a worker that dies is known by its file, and is
replaced. The standard library's pools either hang or give up the whole batch when that happens.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

from vqtool import heap
from vqtool.batch.attempts import Attempt
from vqtool.batch.outcomes import Outcome, Product, State
from vqtool.batch.resources import memory_for
from vqtool.batch.tasks import Task

# A forked worker starts with everything loaded. On macOS the system's libraries do not survive a fork.
PROCESSES = (
    multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")
)
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


class _Assignment(NamedTuple):
    number: int
    task: Task
    need_bytes: int


def run_locally(
    attempt: Attempt, tasks: Iterator[tuple[int, Task]], count: int, cores: int, memory_bytes: int | None
) -> Generator[tuple[int, Task, Product | Outcome], None, None]:
    """The result of each numbered task, as up to `count` workers finish them.

    A task waits until it fits in `memory_bytes` beside those that are running, or until it is alone.
    """
    room_bytes = memory_bytes if count > 1 else None
    assignments = (
        _Assignment(number, task, 0 if room_bytes is None else memory_for(task)) for number, task in tasks
    )
    workers: list[_Worker] = []
    busy: dict[_Worker, _Assignment] = {}
    waiting = next(assignments, None)

    def assign() -> None:
        nonlocal waiting
        while waiting and len(busy) < count:
            if busy and sum(each.need_bytes for each in (waiting, *busy.values())) > (room_bytes or 0):
                return
            if len(workers) == len(busy):
                workers.append(_Worker(attempt))
            worker = next(each for each in workers if each not in busy)
            side_by_side = count if room_bytes is None else min(count, room_bytes // waiting.need_bytes)
            worker.send(waiting.task, cores // max(1, side_by_side))
            busy[worker], waiting = waiting, next(assignments, None)

    try:
        assign()
        while busy:
            ready = wait([worker.connection for worker in busy])
            for worker in [each for each in busy if each.connection in ready]:
                number, task, _ = busy.pop(worker)
                result = worker.receive(task)
                assign()  # first, so that it works while this result is written
                yield number, task, result
    finally:
        for worker in workers:
            worker.process.kill()  # safe, since workers write nothing
        for worker in workers:
            worker.close()


class _Worker:
    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt
        self._start()

    def _start(self) -> None:
        self.connection, theirs = PROCESSES.Pipe()
        process = PROCESSES.Process(target=_serve, args=(self.attempt, theirs), daemon=True)
        # Until it has set its own handlers, a signal would run this process's in the worker.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            process.start()
            self.process = process
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def send(self, task: Task, threads: int) -> None:
        if not self.process.is_alive():
            self.close()
            self._start()
        with suppress(OSError):  # it died just now, which `receive` will find
            self.connection.send((task, threads))

    def receive(self, task: Task) -> Product | Outcome:
        try:
            result: Product | Outcome = self.connection.recv()
        except (EOFError, OSError):
            self.process.join()
            return Outcome(task.input, None, State.FAILED, _death(self.process.exitcode or 0))
        return result

    def close(self) -> None:
        self.process.join()
        self.connection.close()


def _death(exit_code: int) -> str:
    if exit_code == -signal.SIGKILL:
        return "its worker was killed, perhaps for want of memory: run again with --update and fewer --jobs"
    how = signal.strsignal(-exit_code) if exit_code < 0 else f"exit status {exit_code}"
    return f"its worker died ({how}): run again with --update"


def _serve(attempt: Attempt, connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal sends these to all; the parent acts on them
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    with suppress(RuntimeError):  # with no thread to spare, it still ends when its pipe does
        threading.Thread(target=_die_with_parent, daemon=True).start()
    gc.freeze()  # the collector would touch, and so copy, every page shared with the parent
    heap.reserve()
    try:
        while True:
            connection.send(attempt(*connection.recv()))
            gc.collect(0)  # a failure's traceback is a cycle, and holds its picture
    finally:
        os._exit(1)  # with no traceback: the parent says what happened


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
