"""The progress bar. Only a terminal gets one, so only then is rich loaded."""

from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskProgressColumn, TimeRemainingColumn
from rich.segment import Segment, Segments


class Bar:
    """Counts up to `total`, or with none shows a share from 0 to 1. It leaves no trace when it ends."""

    def __init__(self, label: str, total: int | None) -> None:
        self._progress = Progress(
            "{task.description}",
            BarColumn(),
            MofNCompleteColumn() if total else TaskProgressColumn(),
            TimeRemainingColumn(compact=True),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._label: str | None = label
        self._task = self._progress.add_task(label, total=total or 1)

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._progress.stop()

    def move_to(self, done: float, label: str | None = None) -> None:
        """A new label begins a new stage, with its own estimate of the time left."""
        if label not in (None, self._label):
            self._label = label
            self._progress.reset(self._task, description=label)
        self._progress.update(self._task, completed=done)

    def print_above(self, line: str) -> None:
        """Print a line untouched: rich would take `[bold]` in a name for markup."""
        self._progress.console.print(Segments([Segment(line + "\n")]), crop=False)
