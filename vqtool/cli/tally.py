"""Reports each file of a batch as it ends, then sums the batch up and gives its exit status."""

from collections import Counter
from collections.abc import Callable

from vqtool.batch.outcomes import Outcome, State
from vqtool.cli.console import Console
from vqtool.cli.wording import counted, name_of, passed_over

Describe = Callable[[Outcome], str]
"""Gives the line for a file that is done."""


class Tally:
    """Without `describe`, only warnings and failures get lines of their own."""

    def __init__(self, console: Console, describe: Describe | None) -> None:
        self.console = console
        self.describe = describe
        self.counts: Counter[State] = Counter()
        self.written_bytes = 0

    def add(self, outcome: Outcome) -> None:
        self.counts[outcome.state] += 1
        if outcome.output and outcome.state is State.DONE:
            self.written_bytes += outcome.facts["bytes"]
        name = name_of(outcome.input or str(outcome.facts.get("original")))
        for warning in outcome.warnings:
            self.console.warn(f"{name}: {warning}")
        if outcome.error is not None:
            self.console.error(f"{name}: {outcome.error}")
        if self.console.as_json:
            self.console.record(record_of(outcome))
        elif self.describe and outcome.state is State.DONE:
            self.console.report(self.describe(outcome))
        elif self.describe and outcome.state is State.SKIPPED:
            self.console.report(f"{name}: skipped, {outcome.output} is there already")

    def summary(self, others: Counter[str]) -> str:
        done, skipped = self.counts[State.DONE], self.counts[State.SKIPPED]
        line = f"{done} done, {skipped} skipped, {self.counts.total() - done - skipped} failed"
        if others:
            line += f", {passed_over(others)}"
        return f"{line}; wrote {counted(self.written_bytes, 'byte')}" if self.written_bytes else line

    @property
    def exit_status(self) -> int:
        if self.counts[State.MISUSED] == self.counts.total() > 0:
            return 2
        if self.counts[State.FAILED] or self.counts[State.MISUSED]:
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
