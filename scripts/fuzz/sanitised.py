"""A second build of the kernels, with sanitisers and coverage counters, apart from the ordinary one."""

import shutil
import subprocess
import sys
import sysconfig
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from vqtool.threads import thread_map

ROOT = Path(__file__).resolve().parents[2]
NATIVE = ROOT / "vqtool" / "native"
FOLDER = ROOT / "build" / "fuzz"
LIBRARY = FOLDER / "_kernels.abi3.so"
MODULE = "vqtool.native._kernels"

WARNINGS = ("-Wall", "-Wextra", "-Wshadow", "-Wvla", "-Werror")
FLAGS = (
    "-std=c11", "-O1", "-g", "-fPIC", "-ffp-contract=off", "-fno-omit-frame-pointer",
    *WARNINGS, "-DPy_LIMITED_API=0x030B0000",
    "-fsanitize=address,undefined,fuzzer-no-link", "-fno-sanitize-recover=all",
    # Reporting every comparison would slow the inner loops many times over, and they hold no magic numbers.
    "-fno-sanitize-coverage=trace-cmp",
)  # fmt: skip


def build(jobs: int = 1) -> None:
    """Compile what has changed since the last build."""
    if shutil.which("clang") is None:
        raise SystemExit(
            "fuzzing needs clang, which was not found. Install it (Debian: apt install clang llvm)."
        )
    (FOLDER / "objects").mkdir(parents=True, exist_ok=True)
    objects = thread_map(_compile, sorted(NATIVE.rglob("*.c")), jobs)
    _clang("-shared", *objects, "-lm", "-o", LIBRARY)


def _compile(source: Path) -> Path:
    target = FOLDER / "objects" / "-".join(source.relative_to(NATIVE).with_suffix(".o").parts)
    newest = max(path.stat().st_mtime for path in (source, Path(__file__), *NATIVE.rglob("*.h")))
    # The module lists the jobs, which can change while no file does.
    if source.stem == "module" or not target.exists() or target.stat().st_mtime < newest:
        jobs = "".join(f"JOB({stub.stem})" for stub in sorted(NATIVE.glob("[!_]*.pyi")))
        headers = sysconfig.get_paths()["include"]
        _clang(*FLAGS, f"-DVQ_JOBS={jobs}", "-I", NATIVE, "-isystem", headers, "-c", source, "-o", target)
    return target


def _clang(*arguments: str | Path) -> None:
    if subprocess.run(["clang", *map(str, arguments)], check=False).returncode:
        raise SystemExit("clang could not build the kernels")


def load() -> None:
    """Make this build the one that `vqtool.native` finds. The sanitisers' runtime must be preloaded."""
    spec = spec_from_file_location(MODULE, LIBRARY)
    if spec is None or MODULE in sys.modules:
        raise RuntimeError("the sanitised kernels must be loaded before the ordinary ones")
    sys.modules[MODULE] = module_from_spec(spec)
