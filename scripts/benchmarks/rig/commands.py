"""Runs whole commands, for their time and their memory."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts from that of the process that started it, so a small one does the starting.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
RSS_UNITS_PER_MIB = 1 << 20 if sys.platform == "darwin" else 1 << 10


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: float
    """Of the largest process, where there are workers."""


def vqtool_line(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "vqtool", *map(str, arguments)]


def run(line: list[str]) -> None:
    subprocess.run(line, stdout=subprocess.DEVNULL, check=True)


def cost_of(*arguments: object) -> Cost:
    """Of one run of vqtool."""
    launch = [sys.executable, "-c", LAUNCHER, *vqtool_line(*arguments, "--quiet")]
    seconds, peak = subprocess.check_output(launch).split()
    return Cost(float(seconds), int(peak) / RSS_UNITS_PER_MIB)


def contents(folder: Path) -> dict[Path, bytes]:
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
