"""`python -m scripts.fuzz [SECONDS]`: fuzz the parsers and kernels under ASan and UBSan.

Anything but a result or a VqError is a finding, and so is a hang or a huge allocation. The corpus, the
findings, the log and a summary stay in build/fuzz. Each run first tries the last run's findings again.
"""

import argparse
import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from scripts.fuzz import records, sanitised
from vqtool.cli import BLAS_THREADS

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


def _prepare_folders() -> None:
    records.CORPUS.mkdir(exist_ok=True)
    records.FINDINGS.mkdir(exist_ok=True)
    records.TALLY.unlink(missing_ok=True)
    for finding in records.findings():
        finding.with_suffix(".txt").unlink(missing_ok=True)
        finding.replace(records.CORPUS / finding.name)


def _fuzz(seconds: int, runtime: Path) -> int:
    environment = {
        **os.environ,
        **dict.fromkeys(BLAS_THREADS, "1"),
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": ASAN_OPTIONS,
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "PYTHONMALLOC": "malloc",  # Python's own pools would hide a read past the end of short bytes
    }
    options = (f"-max_total_time={seconds}", f"-artifact_prefix={records.FINDINGS}/", *LIMITS, *TUNING)
    command = [sys.executable, "-m", "scripts.fuzz.worker", *options, str(records.CORPUS)]
    with records.LOG.open("wb") as log:
        return subprocess.call(command, cwd=sanitised.ROOT, env=environment, stdout=log, stderr=log)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.fuzz", description=__doc__)
    parser.add_argument("seconds", nargs="?", type=int, default=1200, help="1200 by default")
    seconds = parser.parse_args().seconds
    if seconds < 1:
        parser.error("SECONDS must be at least 1")
    runtime = _runtime()
    sanitised.build()
    _prepare_folders()
    print(f"fuzzing for {seconds} s; the log is {records.LOG}", flush=True)
    start = time.monotonic()
    status = _fuzz(seconds, runtime)
    if records.TALLY.exists():
        summary = records.summarise(time.monotonic() - start)
        records.SUMMARY.write_text(summary)
        print(summary, end="")
    if status:
        raise SystemExit(f"the fuzzer stopped early: its report is at the end of {records.LOG}")
    raise SystemExit(1 if records.findings() else 0)


if __name__ == "__main__":
    main()
