"""Any file to a `.vqz` that keeps it byte for byte."""

import os
import stat
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from vqtool.batch.outcomes import LARGEST_WHOLE_BYTES, Product
from vqtool.batch.plan import Task
from vqtool.codec.reversible.keeping import Keeper
from vqtool.errors import VqWarning

SPECIAL_BITS = stat.S_ISUID | stat.S_ISGID | stat.S_ISVTX


@dataclass(frozen=True)
class KeepJob:
    effort: int
    max_pixels: int

    def __call__(self, task: Task, threads: int) -> Product:
        is_special = task.status and task.status.st_mode & SPECIAL_BITS
        told = ("its set-id or sticky bit is not kept",) if is_special else ()
        with task.opened() as file:
            keeper = Keeper(file, _name_of(task), task.status, self.effort, threads)
            facts = {"input_bytes": task.input_bytes, "kind": keeper.original.format or "other"}
            if task.input_bytes > LARGEST_WHOLE_BYTES:
                return Product(partial(self._pieces, task, threads), facts, told)
            return Product(b"".join(keeper.pieces(self.max_pixels)), facts, (*told, *keeper.warnings))

    def _pieces(self, task: Task, threads: int) -> Iterator[bytes]:
        with task.opened() as file:
            keeper = Keeper(file, _name_of(task), task.status, self.effort, threads)
            yield from keeper.pieces(self.max_pixels)
        for warning in keeper.warnings:
            warnings.warn(warning, VqWarning, stacklevel=1)


def _name_of(task: Task) -> str | None:
    return None if task.is_stream else os.path.basename(task.input)
