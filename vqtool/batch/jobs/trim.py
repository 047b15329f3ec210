"""A `.vqz` to a shorter one."""

from functools import partial

from vqtool.batch.outcomes import LARGEST_WHOLE_BYTES, Pieces, Product, in_pieces
from vqtool.batch.tasks import Task
from vqtool.codec.decoding import trimming
from vqtool.codec.decoding.details import describe
from vqtool.codec.settings import TrimSettings
from vqtool.formats import stack
from vqtool.records import record


@record()
class TrimJob:
    settings: TrimSettings

    def __call__(self, task: Task, threads: int) -> Product:
        with task.opened() as file:
            if stack.is_stack_file(file):
                streams = task.is_alone or task.input_bytes > LARGEST_WHOLE_BYTES
                return in_pieces(partial(self._stack, task), streams=streams)
            data, warnings = trimming.trim(file.read(), self.settings)
        details = describe(data)
        facts = {"bytes": len(data), "bpp": details["bpp"], "layers": len(details["layers"])}
        return Product(data, facts, warnings)

    def _stack(self, task: Task) -> Pieces:
        from vqtool.batch.jobs import stacks

        with task.opened() as file:
            return (yield from stacks.trimmed(file, self.settings))
