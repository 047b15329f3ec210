"""What becomes of a task in the process that the user started: its product is written, or it is skipped."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from threading import Event
from typing import TYPE_CHECKING, cast

from vqtool.batch import outputs, updates
from vqtool.batch.attempts import collected_warnings
from vqtool.batch.outcomes import Outcome, Pieces, Product, State, failure
from vqtool.batch.tasks import Existing, Task
from vqtool.errors import VqError
from vqtool.storage.attributes import CLOCK_STEPS_NS, Access, Stamp
from vqtool.storage.files import status_of
from vqtool.storage.writes import Content, pieces_of, sweep

if TYPE_CHECKING:
    from vqtool.batch.copies import CodebookKeeper

CHANGED = "it changed while it was being read: run the command again"
UNCHANGED_ID = -1
STALE_BY_NS = 2 * CLOCK_STEPS_NS[-1]
"""Enough that no rounding of the date makes an output look fresh."""


def skip(task: Task, keeper: CodebookKeeper | None) -> Outcome:
    """Leave an output as it is, but mend what an earlier run may have left around it."""
    try:
        sweep(task.output or "")
        if keeper:
            keeper.restore_for(task)
    except VqError as error:
        return failure(task.input, error)
    return Outcome(task.input, task.output, State.SKIPPED)


def save(task: Task, result: Product | Outcome, keeper: CodebookKeeper | None, stopping: Event) -> Outcome:
    """Write a task's product, if it has one. One that comes in pieces is given up once `stopping` is set."""
    named = {"original": task.original} if task.original else {}
    if isinstance(result, Outcome):
        return result._replace(input=task.input, facts=named)
    facts = {**named, **result.facts}
    stamp, warnings = _stamp(task)
    try:
        if result.data is not None and task.output is not None:
            copies = _prepare(task, result, keeper, stamp)
            content = _Counted(
                task, result.data, stopping, lambda end: copies.update(_prepare(task, end, keeper, stamp))
            )
            with collected_warnings() as told:
                if not _write(task, task.output, content, _restored(stamp, task, result.attributes)):
                    return Outcome(task.input, task.output, State.SKIPPED)
            facts |= {**content.ending.facts, "bytes": content.size_bytes}
            warnings = (*warnings, *content.ending.warnings, *told)
            if keeper and task.top:
                for copy in copies:
                    keeper.share(copy, task.output)
    except Exception as error:
        return failure(task.input, error)
    return Outcome(
        task.input, task.output, State.DONE, None, facts, result.warnings + warnings, task.input_bytes
    )


def _prepare(task: Task, product: Product, keeper: CodebookKeeper | None, stamp: Stamp) -> set[str]:
    """Before the output gets its name. Returns the paths of its codebooks' copies."""
    files = product.specimens or ([product.data] if isinstance(product.data, bytes) else [])
    if files and task.existing is Existing.REFRESH and task.top and task.output:
        updates.check_replacement(task.output, files[0], product.facts.get("frames", 1))
    return {copy for data in files if keeper and (copy := keeper.keep_for(task, data, stamp))}


class _Counted:
    """Content that counts its bytes as they are written, and keeps what its pieces tell at their end."""

    def __init__(
        self, task: Task, content: Content, stopping: Event, at_end: Callable[[Product], None]
    ) -> None:
        self.task, self.content, self.stopping, self.at_end = task, content, stopping, at_end
        self.ending = Product()
        self.size_bytes = 0

    def __call__(self) -> Iterator[bytes]:
        self.size_bytes = 0
        for piece in self._pieces():
            if self.size_bytes and self.stopping.is_set():
                raise VqError("it was interrupted")
            self.size_bytes += len(piece)
            yield piece
        # Its source was still being read after it was stamped.
        if callable(self.content) and CHANGED in _stamp(self.task)[1]:
            raise VqError(CHANGED)
        self.at_end(self.ending)

    def _pieces(self) -> Iterator[bytes]:
        self.ending = (yield from cast(Pieces, pieces_of(self.content))) or Product()


def _restored(stamp: Stamp, task: Task, attributes: tuple[int, int] | None) -> Stamp:
    """A kept file gets its own mode back, and under a derived name its own date."""
    if attributes is None:
        return stamp
    mode, modified_ns = attributes
    access = (stamp.access or Access(mode, UNCHANGED_ID, UNCHANGED_ID))._replace(mode=mode)
    return stamp._replace(modified_ns=None if task.is_named else modified_ns, access=access, is_exact=True)


def _stamp(task: Task) -> tuple[Stamp, tuple[str, ...]]:
    """A derived name takes its source's date and access. One that the user named is new, as `make` expects.

    If the source has changed since it was read, either is dated so that it counts as stale.
    """
    if task.status is None:
        return Stamp(), ()
    then, now = task.status, status_of(task.input) or task.status
    stamp = Stamp()
    if not task.is_named:
        stamp = Stamp(then.st_mtime_ns, Access.of(task.input, then), os.path.dirname(task.input))
    if _version(now) == _version(then):
        return stamp, ()
    return stamp._replace(modified_ns=min(then.st_mtime_ns, now.st_mtime_ns) - STALE_BY_NS), (CHANGED,)


def _version(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def _write(task: Task, output: str, content: Content, stamp: Stamp) -> bool:
    """False if a file that is to be kept has appeared since the plan was made."""
    keeps = task.existing is Existing.KEEP
    try:
        if task.is_named:
            outputs.write_named(output, content, stamp)
        else:
            replace = updates.is_empty(output) if keeps else task.existing is not Existing.REFUSE
            outputs.write_derived(output, content, stamp, replace=replace)
    except FileExistsError:
        if not keeps:
            raise VqError(outputs.EXISTS.format(output)) from None
        return False
    return True
