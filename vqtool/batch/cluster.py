"""Runs jobs on a Dask cluster whose workers see the same files."""

import logging
import os
import queue
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any

from vqtool.batch.attempts import Attempt
from vqtool.batch.outcomes import Outcome, Product, State
from vqtool.batch.plan import Task
from vqtool.errors import UsageError, VqError

CONNECT_SECONDS = 10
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
        watch = _Watch(client, address)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, tuple[int, Task]] = {}
        while True:
            room = TASKS_PER_THREAD * max(1, watch.threads()) - len(running)
            for number, task in islice(tasks, max(0, room)):
                future = client.submit(attempt, _portable(task), key=f"vqtool-{os.urandom(12).hex()}")
                running[future] = number, task
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            number, task = running.pop(future)
            yield number, task, _result(future, task, watch)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    logging.disable()  # Dask logs tracebacks of the faults that it also raises
    try:
        client = _connect(address)
        try:
            yield client
        finally:
            with suppress(Exception):
                client.close(timeout=CONNECT_SECONDS)
    finally:
        logging.disable(logging.NOTSET)


def _connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise VqError('--scheduler needs Dask, which is an extra: pip install "vqtool[dask]"') from None
    try:
        with warnings.catch_warnings(action="ignore"):
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise UsageError(f"--scheduler {address} is not an address such as tcp://host:8786") from None
    except (OSError, RuntimeError):
        raise VqError(
            f"cannot reach a Dask scheduler at {address}: check that `dask scheduler` is running there"
        ) from None


class _Watch:
    """Follows the cluster's size, and gives up on one that has lost its scheduler or has no workers."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self.count = 0
        self.asked_at = -float("inf")
        self.staffed_at = time.monotonic()

    def threads(self) -> int:
        if time.monotonic() - self.asked_at >= POLL_SECONDS:
            self.ask()
        return self.count

    def ask(self) -> None:
        try:
            self.count = sum(self.client.nthreads().values())
        except Exception:
            raise VqError(f"lost the Dask scheduler at {self.address}: run again with --update") from None
        self.asked_at = time.monotonic()
        if self.count:
            self.staffed_at = self.asked_at
        elif self.asked_at - self.staffed_at > NO_WORKER_SECONDS:
            raise VqError(f"the cluster has no workers: start some with `dask worker {self.address}`")


def _portable(task: Task) -> Task:
    """The task for a process with another current folder."""
    return task._replace(
        input=os.path.abspath(task.input), original=task.original and os.path.abspath(task.original)
    )


def _result(future: Any, task: Task, watch: _Watch) -> Product | Outcome:
    try:
        result: Product | Outcome = future.result()
    except Exception as error:
        watch.ask()
        if type(error).__name__ == "KilledWorker":
            cause = "every worker that tried it died, perhaps for want of memory"
        else:
            cause = (
                f"the cluster could not run it ({error}): check that every worker has this version of vqtool"
            )
        return Outcome(task.input, None, State.FAILED, cause)
    return result
