"""Any file to a `.vqz` that keeps it byte for byte."""

import os
from dataclasses import dataclass
from functools import partial

from vqtool.batch.outcomes import LARGEST_WHOLE_BYTES, Pieces, Product, in_pieces
from vqtool.batch.tasks import Task
from vqtool.codec.reversible.keeping import Keeper
from vqtool.formats import kept
from vqtool.storage.attributes import unkept_attributes


@dataclass(frozen=True)
class KeepJob:
    effort: int
    max_pixels: int

    def __call__(self, task: Task, threads: int) -> Product:
        return in_pieces(partial(self._pieces, task, threads), streams=task.input_bytes > LARGEST_WHOLE_BYTES)

    def _pieces(self, task: Task, threads: int) -> Pieces:
        name = None if task.is_stream else os.path.basename(task.input)
        with task.opened() as file:
            keeper = Keeper(file, name, task.status, self.effort, threads)
            yield from keeper.pieces(self.max_pixels)
        digest = kept.Frame(kept.FrameType.DIGEST, keeper.digest.digest())
        return Product(
            facts={"input_bytes": task.input_bytes, "kind": keeper.original.format or "other"},
            warnings=(*(unkept_attributes(task.input) if task.status else ()), *keeper.warnings),
            specimens=[kept.pack(keeper.original, [digest])],
        )
