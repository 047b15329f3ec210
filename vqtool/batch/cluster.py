"""Runs jobs on a Dask cluster whose workers see the same files."""

import logging
import os
import queue
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

from vqtool.batch.attempts import Attempt
from vqtool.batch.outcomes import Outcome, Product, State
from vqtool.batch.tasks import Task
from vqtool.errors import UsageError, VqError

Answer = TypeVar("Answer")

ANSWER_SECONDS = 10
CLOSE_SECONDS = 1
NO_WORKER_SECONDS = 60
POLL_SECONDS = 1
TASKS_PER_THREAD = 3
"""Handed over at a time: enough to keep the cluster busy, while the scheduler's memory stays flat."""


def run_on_cluster(
    attempt: Attempt, tasks: Iterator[tuple[int, Task]], address: str
) -> Generator[tuple[int, Task, Product | Outcome], None, None]:
    """The result of each numbered task, as the cluster finishes them.

    Dask runs a dead worker's tasks again elsewhere, which is safe because jobs write nothing.
    """
    with _connected(address) as client:
        monitor = _Monitor(client, address)
        finished: queue.SimpleQueue[tuple[Any, Product | Outcome | Exception]] = queue.SimpleQueue()
        running: dict[Any, tuple[int, Task]] = {}

        def fetch(future: Any) -> None:
            _in_background(future.result, lambda result: finished.put((future, result)))

        while True:
            room = TASKS_PER_THREAD * max(1, monitor.threads()) - len(running)
            for number, task in islice(tasks, max(0, room)):
                future = client.submit(attempt, _portable(task), 1, key=f"vqtool-{os.urandom(12).hex()}")
                running[future] = number, task
                future.add_done_callback(fetch)
            if not running:
                return
            try:
                future, result = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            number, task = running.pop(future)
            yield number, task, _failure(result, task, monitor) if isinstance(result, Exception) else result


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    logging.disable()  # Dask logs tracebacks of the faults that it also raises
    try:
        client = _connect(address)
        try:
            yield client
        finally:
            with suppress(Exception):
                _within(CLOSE_SECONDS, client.close)
    finally:
        logging.disable(logging.NOTSET)


def _connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise VqError("--scheduler needs Dask: install vqtool with its extra `dask`") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            connect = partial(distributed.Client, address, timeout=ANSWER_SECONDS, set_as_default=False)
            return _within(ANSWER_SECONDS, connect)
    except (ValueError, TypeError):
        raise UsageError(f"--scheduler {address} is not an address such as tcp://host:8786") from None
    except (OSError, RuntimeError):
        raise VqError(
            f"cannot reach a Dask scheduler at {address}: check that `dask scheduler` is running there"
        ) from None


def _within(seconds: float, call: Callable[[], Answer]) -> Answer:
    """Dask's own timeouts leave out some of its waits, and add up over others."""
    answers: queue.SimpleQueue[Answer | Exception] = queue.SimpleQueue()
    _in_background(call, answers.put)
    try:
        answer = answers.get(timeout=seconds)
    except queue.Empty:
        raise TimeoutError from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _in_background(call: Callable[[], Answer], deliver: Callable[[Answer | Exception], None]) -> None:
    """On a thread that may wait for ever, and still lets the process end."""

    def work() -> None:
        try:
            deliver(call())
        except Exception as error:
            deliver(error)

    threading.Thread(target=work, daemon=True).start()


class _Monitor:
    """Follows the cluster's size, and gives up on one that has lost its scheduler or has no workers."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self.count = 0
        self.asked_at = -float("inf")
        self.had_workers_at = time.monotonic()

    def threads(self) -> int:
        if time.monotonic() - self.asked_at >= POLL_SECONDS:
            self.ask()
        return self.count

    def ask(self) -> None:
        try:
            self.count = sum(_within(ANSWER_SECONDS, self.client.nthreads).values())
        except Exception:
            raise VqError(f"lost the Dask scheduler at {self.address}: run again with --update") from None
        self.asked_at = time.monotonic()
        if self.count:
            self.had_workers_at = self.asked_at
        elif self.asked_at - self.had_workers_at > NO_WORKER_SECONDS:
            raise VqError(f"the cluster has no workers: start some with `dask worker {self.address}`")


def _portable(task: Task) -> Task:
    """The task for a process with another current folder. `abspath` would turn `link/..` into another."""
    here = partial(os.path.join, os.getcwd())
    return task._replace(
        input=here(task.input),
        output=task.output and here(task.output),
        original=task.original and here(task.original),
    )


def _failure(error: Exception, task: Task, monitor: _Monitor) -> Outcome:
    monitor.ask()
    if type(error).__name__ == "KilledWorker":
        cause = "every worker that tried it died, perhaps for want of memory"
    else:
        cause = f"the cluster could not run it ({error}): check that every worker has this version of vqtool"
    return Outcome(task.input, None, State.FAILED, cause)
