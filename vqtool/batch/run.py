"""Carries out a plan: runs a job for each task, writes what it gives, and reports each file in order."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from vqtool import heap
from vqtool.batch import outputs
from vqtool.batch.attempts import Job, attempt
from vqtool.batch.outcomes import Outcome, Product, State, failure
from vqtool.batch.plan import Existing, Plan, Task
from vqtool.errors import VqError
from vqtool.storage.writes import sweep

if TYPE_CHECKING:
    from vqtool.batch.copies import CodebookKeeper

Results = Generator[tuple[int, Task, Product | Outcome], None, None]

WRITERS = 4
"""Threads that wait on the disk, so that neither the workers nor their dispatcher do."""


class Workforce(NamedTuple):
    cores: int = 1
    most_workers: int | None = None
    """Fewer processes than cores, where memory is short. The other cores serve as threads."""
    scheduler: str | None = None


def run(
    plan: Plan,
    job: Job,
    report: Callable[[Outcome], None],
    workforce: Workforce,
    keeper: CodebookKeeper | None = None,
) -> None:
    """Tell `report` of every input, one call at a time. A lone task is done in this process.

    `keeper` sees each `.vqz` before it is written.
    """
    for outcome in plan.refused:
        report(outcome)
    for task in plan.skipped:
        report(_skip(task, keeper))
    settle = partial(_settle, keeper=keeper)
    if plan.task_count and (plan.task_count > 1 or workforce.scheduler):
        _run_apart(plan, job, workforce, settle, report)
        return
    heap.reserve()
    for task in plan.tasks:
        report(settle(task, attempt(job, task, threads=workforce.cores)))


def _run_apart(
    plan: Plan,
    job: Job,
    workforce: Workforce,
    settle: Callable[[Task, Product | Outcome], Outcome],
    report: Callable[[Outcome], None],
) -> None:
    from concurrent.futures import Future, ThreadPoolExecutor

    in_order = _InOrder(report)

    def finish(number: int, task: Task, result: Product | Outcome) -> None:
        in_order.add(number, settle(task, result))

    def readable() -> Iterator[tuple[int, Task]]:
        for number, task in enumerate(plan.tasks):
            try:
                loaded = task._replace(data=task.read()) if task.is_stream else task
            except (OSError, VqError) as error:
                in_order.add(number, failure(task.input, error))
            else:
                yield number, loaded

    writes: deque[Future[None]] = deque()
    # Leaving this block, on Ctrl-C too, stops the workers and then waits for the writes that have begun.
    with (
        ThreadPoolExecutor(WRITERS) as writers,
        closing(_start(job, readable(), plan.task_count, workforce)) as results,
    ):
        for number, task, result in results:
            if task.is_named:
                finish(number, task, result)  # it may be a pipe that blocks, and only this thread sees Ctrl-C
                continue
            writes.append(writers.submit(finish, number, task, result))
            while writes and (len(writes) > WRITERS or writes[0].done()):
                writes.popleft().result()
    for write in writes:
        write.result()


def _start(job: Job, tasks: Iterator[tuple[int, Task]], task_count: int, workforce: Workforce) -> Results:
    if workforce.scheduler:
        from vqtool.batch.cluster import run_on_cluster

        return run_on_cluster(partial(attempt, job, threads=1), tasks, workforce.scheduler)
    from vqtool.batch.pool import run_locally

    workers = min(workforce.cores, workforce.most_workers or workforce.cores, task_count)
    return run_locally(partial(attempt, job, threads=workforce.cores // workers), tasks, workers)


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


def _skip(task: Task, keeper: CodebookKeeper | None) -> Outcome:
    """Leave an output as it is, but mend what an earlier run may have left around it."""
    try:
        sweep(task.output or "")
        if keeper:
            keeper.restore_for(task)
    except VqError as error:
        return failure(task.input, error)
    return Outcome(task.input, task.output, State.SKIPPED)


def _settle(task: Task, result: Product | Outcome, keeper: CodebookKeeper | None) -> Outcome:
    """Write a task's product, if it has one."""
    named = {"original": task.original} if task.original else {}
    if isinstance(result, Outcome):
        return result._replace(input=task.input, facts=named)
    try:
        if keeper and result.data:
            keeper.keep_for(task, result.data)
        state = _write(task, result.data)
    except Exception as error:
        return failure(task.input, error)
    if state is State.SKIPPED:
        return Outcome(task.input, task.output, state)
    return Outcome(task.input, task.output, state, None, {**named, **result.facts}, result.warnings)


def _write(task: Task, data: bytes | None) -> State:
    if data is None or task.output is None:
        return State.DONE
    replaces = task.existing in (Existing.REPLACE, Existing.REFRESH)
    try:
        if task.is_named:
            outputs.write_named(task.output, data)
        else:
            outputs.write_derived(task.output, data, replace=replaces)
    except FileExistsError:  # it appeared after the plan was made
        if task.existing is not Existing.KEEP:
            raise VqError(outputs.EXISTS.format(task.output)) from None
        return State.SKIPPED
    return State.DONE
