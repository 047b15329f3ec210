"""The C without its x86 parts, as Arm compiles it. `make lint` and `make fuzz` check it with them."""

import shutil
import subprocess
import sysconfig

import pytest

from scripts.fuzz.sanitised import NATIVE, WARNINGS


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_there_is_no_warning(compiler):
    if shutil.which(compiler) is None:
        pytest.skip(f"{compiler} is not installed")
    flags = ["-fsyntax-only", "-std=c11", *WARNINGS, "-DPy_LIMITED_API=0x030B0000", "-DVQ_JOBS=JOB(dct)"]
    headers = ["-I", NATIVE, "-isystem", sysconfig.get_paths()["include"]]
    done = subprocess.run(
        [compiler, *flags, "-DVQ_X86=0", *headers, *NATIVE.rglob("*.c")], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
