"""`python -m scripts.fuzz [SECONDS [TARGET...]]`: fuzz the parsers and kernels under ASan and UBSan.

Anything but a result or a VqError is a finding, and so is a hang or a huge allocation. Each target has a
process of its own and an equal share of the time. Its corpus, findings and log stay in build/fuzz/targets.
"""

import argparse
import math
import os
import subprocess
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from scripts.fuzz import sanitised
from scripts.fuzz.records import SUMMARY, Records, summarise
from scripts.fuzz.targets import NAMES
from vqtool.cli import BLAS_THREADS
from vqtool.threads import thread_map, usable_cores

LIMITS = ("-max_len=8192", "-timeout=20", "-malloc_limit_mb=256", "-rss_limit_mb=2048")
# Favour quick cases, and do not run each one twice to look for leaks.
TUNING = ("-entropic_scale_per_exec_time=1", "-detect_leaks=0")
# Python never frees everything, and a stack for each allocation would halve the speed.
ASAN_OPTIONS = "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16"


def _runtime() -> Path:
    """The library in which atheris has libFuzzer, ASan and UBSan."""
    spec = find_spec("atheris")
    if spec is None or spec.origin is None:
        raise SystemExit("fuzzing needs atheris, which `make fuzz` installs")
    return Path(spec.origin).parents[1] / "asan_with_fuzzer.so"


def _fuzz(target: str, seconds: int, runtime: Path) -> bool:
    """Whether it ran to its end."""
    run = Records.of(target)
    run.begin()
    environment = {
        **os.environ,
        **dict.fromkeys(BLAS_THREADS, "1"),
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": ASAN_OPTIONS,
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "PYTHONMALLOC": "malloc",  # Python's own pools would hide a read past the end of short bytes
    }
    options = (f"-max_total_time={seconds}", f"-artifact_prefix={run.findings}/", *LIMITS, *TUNING)
    command = [sys.executable, "-m", "scripts.fuzz.worker", target, *options, str(run.corpus)]
    print(f"fuzzing {target} for {seconds} s", flush=True)
    with run.log.open("wb") as log:
        status = subprocess.call(command, cwd=sanitised.ROOT, env=environment, stdout=log, stderr=log)
    if status:
        print(f"{target} stopped early: its report is at the end of {run.log}", flush=True)
    return not status


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.fuzz", description=__doc__)
    parser.add_argument("seconds", nargs="?", type=int, default=1200, help="in all; 1200 by default")
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(NAMES)}; all by default")
    parser.add_argument("-j", "--jobs", type=int, default=usable_cores(), help="targets at a time")
    arguments = parser.parse_args()
    names, jobs = list(dict.fromkeys(arguments.targets or NAMES)), arguments.jobs
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no target {min(unknown)}")
    if min(arguments.seconds, jobs) < 1:
        parser.error("the seconds and the jobs must be at least 1")
    runtime = _runtime()
    sanitised.build(jobs)
    seconds = math.ceil(arguments.seconds / math.ceil(len(names) / jobs))
    ended = thread_map(partial(_fuzz, seconds=seconds, runtime=runtime), names, jobs)
    runs = [Records.of(name) for name in names]
    summary = summarise(runs)
    SUMMARY.write_text(summary)
    print(summary, end="")
    raise SystemExit(not all(ended) or any(run.found() for run in runs))


if __name__ == "__main__":
    main()
