"""Reports each file of a batch as it ends, then sums the batch up and gives its exit status."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable

from vqtool.batch.inputs import PassedOver
from vqtool.batch.outcomes import Outcome, State
from vqtool.cli.console import Console
from vqtool.cli.wording import counted, name_of, passed_over

Describe = Callable[[Outcome], str]
"""Gives the line for a file that is done."""

MOST_FILES_NAMED = 8
MEASURE = r"\d[\d,.]*(?= (dB|byte))"
"""Warnings that differ only in such a figure are of one kind."""


class _Files:
    """A count of files, with the names of the first."""

    def __init__(self) -> None:
        self.count = 0
        self.names: list[str] = []

    def add(self, name: str) -> None:
        self.count += 1
        if self.count <= MOST_FILES_NAMED:
            self.names.append(name)

    def __str__(self) -> str:
        return ", ".join(self.names) + (", ..." if self.count > len(self.names) else "")


class Tally:
    """Without `describe`, only warnings and failures get lines of their own."""

    def __init__(self, console: Console, describe: Describe | None, *, should_shrink: bool = False) -> None:
        self.console = console
        self.describe = describe
        self.counts: Counter[State] = Counter()
        self.should_shrink = should_shrink
        self.read_bytes = self.written_bytes = self.growth_bytes = 0
        self.grown = _Files()
        self.warned: defaultdict[str, _Files] = defaultdict(_Files)

    def add(self, outcome: Outcome) -> None:
        self.counts[outcome.state] += 1
        name = name_of(outcome.input or str(outcome.facts.get("original")))
        if outcome.output and outcome.state is State.DONE:
            self._count_bytes(name, outcome.input_bytes, outcome.facts["bytes"])
        for warning in outcome.warnings:
            self._warn(name, warning)
        if outcome.error is not None:
            self.console.error(f"{name}: {outcome.error}")
        if self.console.as_json:
            self.console.record(record_of(outcome))
        elif self.describe and outcome.state is State.DONE:
            self.console.report(self.describe(outcome))
        elif self.describe and outcome.state is State.SKIPPED:
            self.console.report(f"{name}: skipped, {outcome.output} is there already")

    def pass_over(self, outcome: Outcome) -> None:
        """For a file with no picture, which is no failure where it is one of many."""
        if self.console.as_json:
            self.console.record(record_of(outcome._replace(error=None)))
        elif self.describe:
            self.console.report(f"{name_of(outcome.input or '')}: passed over, {outcome.error}")

    def _count_bytes(self, name: str, read_bytes: int, written_bytes: int) -> None:
        self.read_bytes += read_bytes
        self.written_bytes += written_bytes
        if self.should_shrink and written_bytes > read_bytes:
            self.growth_bytes += written_bytes - read_bytes
            self.grown.add(name)

    def _warn(self, name: str, warning: str) -> None:
        files = self.warned[re.sub(MEASURE, "N", warning)]
        files.add(name)
        if files.count == 1 or self.console.verbose:
            self.console.warn(f"{name}: {warning}")

    def sum_up_warnings(self) -> None:
        for kind, files in self.warned.items():
            if files.count > 1:
                hint = "" if files.count == len(files.names) or self.console.verbose else "; -v names each"
                self.console.warn(f"{counted(files.count, 'file')} in all ({files}{hint}): {kind}")
        growth = counted(self.growth_bytes, "byte")
        if self.grown.count == 1:
            self.console.warn(f"{self.grown}: the output is larger than the input, by {growth}")
        elif self.grown.count:
            self.console.warn(
                f"{self.grown.count} outputs are larger than their inputs ({self.grown}), by {growth} in all"
            )

    def summary(self, others: PassedOver) -> str:
        done, skipped = self.counts[State.DONE], self.counts[State.SKIPPED]
        line = f"{done} done, {skipped} skipped, {self.counts.total() - done - skipped} failed"
        if others:
            line += f", {passed_over(others)}"
        if self.written_bytes:
            line += f"; read {counted(self.read_bytes, 'byte')}, wrote {counted(self.written_bytes, 'byte')}"
        return f"{line} ({self.written_bytes / self.read_bytes:.1%})" if self.read_bytes else line

    @property
    def exit_status(self) -> int:
        if self.counts[State.MISUSED] == self.counts.total() > 0:
            return 2
        if self.counts[State.FAILED] or self.counts[State.MISUSED] or self.counts[State.NO_PICTURE]:
            return 1
        return 3 if self.counts[State.OUT_OF_REACH] else 0


def record_of(outcome: Outcome) -> dict[str, object]:
    """What `--json` prints for a file."""
    record: dict[str, object] = {"input": outcome.input}
    if outcome.output is not None:
        record["output"] = outcome.output
    record.update(outcome.facts)
    record["status"] = outcome.state.value if outcome.error is None else State.FAILED.value
    if outcome.error is not None:
        record["error"] = outcome.error
    if outcome.warnings:
        record["warnings"] = outcome.warnings
    return record
