"""Builds each `test_CODER.c` against the core alone, with no Python, and runs it under ASan and UBSan."""

import os
import subprocess
from pathlib import Path

import pytest

from scripts.fuzz.sanitised import NATIVE, WARNINGS

CORE = NATIVE / "core"
PROGRAMS = sorted(Path(__file__).parent.glob("test_*.c"))
FLAGS = ("-std=c11", "-g1", "-ffp-contract=off", *WARNINGS)
OPTIMISED = ("trellis",)
"""The coders whose tests take longer than the optimiser does."""
SANITISERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    return done.returncode, done.stderr


@pytest.fixture(scope="module")
def compiler(tmp_path_factory):
    compiler, program = os.environ.get("CC", "cc").split(), tmp_path_factory.mktemp("probe") / "empty"
    built = run(*compiler, *SANITISERS, "-xc", "-", "-o", program, input="int main(void) { return 0; }")
    if built[0] or run(program)[0]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the C compiler has no working sanitisers")
    return compiler


@pytest.mark.parametrize("source", PROGRAMS, ids=lambda source: source.stem)
def test_the_core_by_itself(compiler, source, tmp_path):
    coder, program = source.stem.removeprefix("test_"), tmp_path / source.stem
    sources = [source, *(CORE / "common").glob("*.c"), *(CORE / coder).glob("*.c")]
    flags = [*FLAGS, *SANITISERS, "-Og" if coder in OPTIMISED else "-O0"]
    assert run(*compiler, *flags, "-I", NATIVE, *sources, "-lm", "-o", program) == (0, "")
    assert run(program) == (0, "")


def test_only_the_bindings_know_python():
    others = [path for path in NATIVE.rglob("*.[ch]") if path.parent.name != "bindings"]
    assert [
        path.name for path in others if "Python.h>" in path.read_text() or "binding.h" in path.read_text()
    ] == []
