"""What a run leaves in `build/fuzz`, and its summary."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scripts.fuzz.sanitised import FOLDER

CORPUS = FOLDER / "corpus"
FINDINGS = FOLDER / "findings"
LOG = FOLDER / "log.txt"
SUMMARY = FOLDER / "summary.txt"
TALLY = FOLDER / "tally.npy"


@dataclass(frozen=True)
class Tally:
    """Each target's refusals and results, mapped to a file so that they outlast a crash."""

    counts: NDArray[np.void]

    @classmethod
    def start(cls, targets: Sequence[str]) -> "Tally":
        fields = np.dtype([(target, np.int64) for target in targets])
        return cls(np.asarray(np.lib.format.open_memmap(TALLY, "w+", fields, (2,))))

    def add(self, target: str, gave_result: bool) -> None:
        self.counts[target][int(gave_result)] += 1


def findings() -> list[Path]:
    return sorted(path for path in FINDINGS.iterdir() if not path.suffix)


def summarise(seconds: float) -> str:
    counts = np.load(TALLY)
    targets = {target: counts[target].tolist() for target in counts.dtype.names}
    total = sum(map(sum, targets.values()))
    lines = [f"{total:,} executions in {seconds:.0f} s, {total / seconds:.0f} a second"]
    for target, (refusals, results) in targets.items():
        lines.append(f"  {target:<11}{results:>10,} results{refusals:>10,} refusals")
    if progress := re.findall(r"cov: (\d+) ft: (\d+) corp: (\d+)", LOG.read_text(errors="replace")):
        edges, features, cases = map(int, progress[-1])
        lines.append(
            f"coverage: {edges:,} edges of C and Python, {features:,} features, from {cases:,} cases"
        )
    lines.append(f"findings: {len(findings()) or 'none'}")
    return "\n".join([*lines, *(f"  {path}" for path in findings())]) + "\n"
