"""What a target's run leaves in `build/fuzz`, and the summary of all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scripts.fuzz.sanitised import FOLDER

SUMMARY = FOLDER / "summary.txt"


@dataclass(frozen=True)
class Records:
    folder: Path

    @classmethod
    def of(cls, target: str) -> "Records":
        return cls(FOLDER / "targets" / target)

    @property
    def corpus(self) -> Path:
        return self.folder / "corpus"

    @property
    def findings(self) -> Path:
        return self.folder / "findings"

    @property
    def log(self) -> Path:
        return self.folder / "log.txt"

    def tally(self) -> NDArray[np.int64]:
        """The counts of refusals and of results, mapped to a file so that they outlast a crash."""
        return np.asarray(np.memmap(self.folder / "tally", np.int64))

    def found(self) -> list[Path]:
        return sorted(path for path in self.findings.iterdir() if not path.suffix)

    def begin(self) -> None:
        """The last run's findings join the corpus, so they are tried again first."""
        for folder in (self.corpus, self.findings):
            folder.mkdir(parents=True, exist_ok=True)
        np.zeros(2, np.int64).tofile(self.folder / "tally")
        for finding in self.found():
            finding.with_suffix(".txt").unlink(missing_ok=True)
            finding.replace(self.corpus / finding.name)


def summarise(runs: Sequence[Records]) -> str:
    lines = [f"{'target':<12}{'results':>12}{'refusals':>12}{'edges':>12}"]
    for run in runs:
        refusals, results = run.tally().tolist()
        edges = int([0, *re.findall(r"cov: (\d+)", run.log.read_text(errors="replace"))][-1])
        lines.append(f"{run.folder.name:<12}{results:>12,}{refusals:>12,}{edges:>12,}")
    found = [path for run in runs for path in run.found()]
    lines.append(f"findings: {len(found) or 'none'}")
    return "\n".join([*lines, *(f"  {path}" for path in found)]) + "\n"
