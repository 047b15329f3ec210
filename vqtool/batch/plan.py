"""Decides, before any work, where each input goes and which inputs are skipped or refused."""

import os
import stat
from collections.abc import Callable, Iterable
from itertools import chain, compress
from typing import NamedTuple

from vqtool.batch import outputs, updates
from vqtool.batch.inputs import Inputs, Source
from vqtool.batch.outcomes import Outcome, State
from vqtool.batch.stems import stem_of
from vqtool.batch.streams import STANDARD
from vqtool.batch.tasks import Existing, Task
from vqtool.errors import UsageError
from vqtool.storage.files import status_of

MOST_CLASHES_NAMED = 3


class Destination(NamedTuple):
    output: str | None
    """The value of `-o`."""
    extension: str
    existing: Existing = Existing.REFUSE
    rename: Callable[[Source, str], str | None] | None = None
    """From an input and its mirrored path, any other output than that path with `extension`."""
    is_fresh: Callable[[str, str], bool] = updates.is_fresh
    """Whether an output is up to date with its input."""


class Plan(NamedTuple):
    """Each part can be run through once, and makes its items as it goes, to keep memory flat."""

    refused: Iterable[Outcome]
    tasks: Iterable[Task]
    task_count: int
    skipped: Iterable[Task] = ()
    left_out: int = 0
    """How many are refused or skipped."""


def plan_reading(inputs: Inputs) -> Plan:
    """The plan of a command that writes nothing."""
    refused = [_refused(source, source.problem) for source in inputs.sources if source.problem]
    tasks = (Task(source.path, is_stream=source.is_stream) for source in inputs.sources if not source.problem)
    return Plan(refused, tasks, len(inputs.sources) - len(refused), left_out=len(refused))


def plan_writing(
    inputs: Inputs, destination: Destination, codebook: str | None = None, listing: str | None = None
) -> Plan:
    """The plan of a command that writes a file for each input, and never over one that it reads."""
    sources = inputs.sources
    layout = Layout(inputs, destination)
    read = chain((source.path for source in sources), [listing] if listing else [])
    protected = outputs.Protected(read, codebook)
    repeats, refusals = _sort_out_clashes(sources, layout) if len(sources) > 1 else (set(), {})
    to_do, to_skip = bytearray(len(sources)), bytearray(len(sources))
    for position, source in enumerate(sources):
        if position in repeats or position in refusals:
            continue
        if refusal := source.problem or layout.refusal(source):
            refusals[position] = refusal
            continue
        task = layout.task(source)
        if refusal := protected.refusal(task.output or "") or _obstacle(task):
            refusals[position] = refusal
        else:
            (to_skip if _is_up_to_date(task, destination) else to_do)[position] = True
    refused = (_refused(sources[position], refusals[position]) for position in sorted(refusals))
    tasks, skipped = (map(layout.task, compress(sources, chosen)) for chosen in (to_do, to_skip))
    return Plan(refused, tasks, sum(to_do), skipped, len(refusals) + sum(to_skip))


class Layout:
    """The rules that take an input's path to its output's."""

    def __init__(self, inputs: Inputs, destination: Destination) -> None:
        self.destination = destination
        self.file = named_file(inputs, destination.output)
        self.folder = destination.output if self.file is None else None
        if self.file is not None:
            outputs.refuse_terminal(self.file)
        elif self.folder is not None:
            _check_folder(self.folder)

    def refusal(self, source: Source) -> str | None:
        if self.file is not None:
            return None
        if source.path == STANDARD or (source.is_stream and source.path.startswith(("/dev/", "/proc/"))):
            return "it has no name to give its output: pass it alone, and name a file with -o"
        if self.folder is not None and source.base is None:
            return "it lies outside the root, so it has no place under -o: give a --root that holds it"
        return None

    def output(self, source: Source) -> str:
        if self.file is not None:
            return self.file
        path = source.path if self.folder is None else os.path.join(self.folder, source.relative or "")
        renamed = self.destination.rename and self.destination.rename(source, path)
        return renamed or stem_of(path, source.path) + self.destination.extension

    def task(self, source: Source) -> Task:
        output = self.output(source)
        is_named = self.file is not None
        top = self.folder or source.folder or os.path.dirname(output) or os.curdir
        return Task(
            source.path,
            output,
            is_named,
            self.destination.existing,
            top=None if is_named and outputs.is_stream(output) else top,
            is_stream=source.is_stream,
        )


def named_file(inputs: Inputs, output: str | None) -> str | None:
    """The one file or stream that is to be written, if `output` does not stand for a folder."""
    if not inputs.is_one_file:
        return None
    if output is None:
        return STANDARD if inputs.sources[0].path == STANDARD else None
    return None if output != STANDARD and (output.endswith(os.sep) or os.path.isdir(output)) else output


def _check_folder(folder: str) -> None:
    if folder == STANDARD:
        raise UsageError("-o - takes one input file: for several, name a folder")
    if os.path.lexists(folder.rstrip(os.sep)) and not os.path.isdir(folder):
        raise UsageError(f"-o {folder} is not a folder, which these inputs need: name a folder")


def _sort_out_clashes(sources: list[Source], layout: Layout) -> tuple[set[int], dict[int, str]]:
    """The positions that only repeat an earlier input, and a refusal for each that clashes."""
    from vqtool.batch.clashes import clashes

    def output_of(position: int) -> str | None:
        source = sources[position]
        return None if source.problem or layout.refusal(source) else layout.output(source)

    repeats: set[int] = set()
    refusals = {}
    for group in clashes(len(sources), output_of):
        firsts: dict[str, int] = {}
        for position in group:
            if firsts.setdefault(os.path.realpath(sources[position].path), position) != position:
                repeats.add(position)
        clashing = list(firsts.values())
        for position in clashing if len(clashing) > 1 else ():
            others = [
                sources[other].path for other in clashing[: MOST_CLASHES_NAMED + 1] if other != position
            ]
            refusals[position] = _clash(sources[position].path, others, layout.output(sources[position]))
    return repeats, refusals


def _clash(path: str, others: list[str], output: str) -> str:
    apart = all(os.path.dirname(other) != os.path.dirname(path) for other in others)
    way_out = "give a --root above them, to keep their folders apart" if apart else "rename one of them"
    return f"{' and '.join(others)} would also become {output}, so it is not written: {way_out}"


def _obstacle(task: Task) -> str | None:
    """Why what is at the task's output cannot give way."""
    if task.output is None or not os.path.lexists(task.output) or task.top is None:
        return None
    status = status_of(task.output)
    if status and not stat.S_ISREG(status.st_mode):
        return f"{task.output} is in the way, and is not a file: move it, or use -o to write elsewhere"
    if task.existing is not Existing.KEEP and os.path.realpath(task.output).lower().endswith(".vqb"):
        return (
            f"the output {task.output} is a codebook, which is never overwritten: name another file with -o"
        )
    if task.existing is Existing.REFUSE and not task.is_named:
        is_beside = os.path.dirname(task.output) == os.path.dirname(task.input)
        if is_beside and not task.output.endswith(".vqz"):
            return (
                f"{task.output} exists already, and may be the original: "
                "use -o to write elsewhere, or --force to replace it"
            )
        return outputs.EXISTS.format(task.output)
    return None


def _is_up_to_date(task: Task, destination: Destination) -> bool:
    if task.output is None or task.top is None:
        return False
    if task.existing is Existing.KEEP:
        return os.path.lexists(task.output) and not updates.is_empty(task.output)
    refreshes = task.existing in (Existing.REFRESH, Existing.FORCE_REFRESH)
    return refreshes and not task.is_stream and destination.is_fresh(task.output, task.input)


def _refused(source: Source, cause: str) -> Outcome:
    return Outcome(source.path, None, State.FAILED, cause)
