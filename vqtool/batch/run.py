"""Carries out a plan: runs a job for each task, writes what it gives, and reports each file in order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from vqtool import heap
from vqtool.batch import saving
from vqtool.batch.attempts import Job, attempt
from vqtool.batch.outcomes import Outcome, Product, failure
from vqtool.batch.plan import Plan
from vqtool.batch.tasks import Task
from vqtool.errors import VqError

if TYPE_CHECKING:
    from vqtool.batch.copies import CodebookKeeper

Results = Generator[tuple[int, Task, Product | Outcome], None, None]

WRITERS = 4
"""Threads that wait on the disk, so that neither the workers nor their dispatcher do."""


class Workers(NamedTuple):
    cores: int = 1
    memory_bytes: int | None = None
    """What the workers have to share. Where that makes them fewer, the other cores serve as threads."""
    scheduler: str | None = None


def run(
    plan: Plan,
    job: Job,
    report: Callable[[Outcome], None],
    workers: Workers,
    keeper: CodebookKeeper | None = None,
) -> None:
    """Tell `report` of every input, one call at a time. A lone task is done in this process.

    `keeper` sees each `.vqz` before it is written.
    """
    for outcome in plan.refused:
        report(outcome)
    for task in plan.skipped:
        report(saving.skip(task, keeper))
    stopping = threading.Event()
    save = partial(saving.save, keeper=keeper, stopping=stopping)
    if plan.task_count and (plan.task_count > 1 or workers.scheduler):
        _run_on_workers(plan, job, workers, save, report, stopping)
        return
    heap.reserve()
    for _, task in _begun(plan, lambda number, outcome: report(outcome)):
        report(save(task, attempt(job, task._replace(is_alone=True), workers.cores)))


def _begun(plan: Plan, fail: Callable[[int, Outcome], None]) -> Iterator[tuple[int, Task]]:
    for number, task in enumerate(plan.tasks):
        try:
            begun = task.begun()
        except (OSError, VqError) as error:
            fail(number, failure(task.input, error))
        else:
            yield number, begun


def _run_on_workers(
    plan: Plan,
    job: Job,
    workers: Workers,
    save: Callable[[Task, Product | Outcome], Outcome],
    report: Callable[[Outcome], None],
    stopping: threading.Event,
) -> None:
    from concurrent.futures import Future, ThreadPoolExecutor

    in_order = _InOrder(report)

    def finish(number: int, task: Task, result: Product | Outcome) -> None:
        in_order.add(number, save(task, result))

    writes: deque[Future[None]] = deque()
    # Leaving this block, on Ctrl-C too, stops the workers and then waits for the short writes.
    with (
        ThreadPoolExecutor(WRITERS) as writers,
        ExitStack() as leaving,
        closing(_start(job, _begun(plan, in_order.add), plan.task_count, workers)) as results,
    ):
        leaving.callback(stopping.set)
        for number, task, result in results:
            if task.is_named:
                finish(number, task, result)  # it may be a pipe that blocks, and only this thread sees Ctrl-C
                continue
            writes.append(writers.submit(finish, number, task, result))
            while writes and (len(writes) > WRITERS or writes[0].done()):
                writes.popleft().result()
        for write in writes:
            write.result()


def _start(job: Job, tasks: Iterator[tuple[int, Task]], task_count: int, workers: Workers) -> Results:
    if workers.scheduler:
        from vqtool.batch.cluster import run_on_cluster

        return run_on_cluster(partial(attempt, job), tasks, workers.scheduler)
    from vqtool.batch.pool import run_locally

    count = min(workers.cores, task_count)
    return run_locally(partial(attempt, job), tasks, count, workers.cores, workers.memory_bytes)


class _InOrder:
    """Passes on numbered outcomes in order, from whichever thread brings the next one."""

    def __init__(self, report: Callable[[Outcome], None]) -> None:
        self.report = report
        self.early: dict[int, Outcome] = {}
        self.next = 0
        self.lock = threading.Lock()

    def add(self, number: int, outcome: Outcome) -> None:
        with self.lock:
            self.early[number] = outcome
            while self.next in self.early:
                self.report(self.early.pop(self.next))
                self.next += 1
