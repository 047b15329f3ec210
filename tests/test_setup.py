import os
import subprocess
import sys
from pathlib import Path


def test_a_missing_compiler_is_named_with_the_way_out(tmp_path):
    done = subprocess.run(
        [sys.executable, "setup.py", "build_ext", "--force", "-b", tmp_path, "-t", tmp_path],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"CC": "no-such-compiler"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert (
        "vqtool needs a C compiler to build its kernels, and 'no-such-compiler' was not found" in done.stderr
    )
    assert "Traceback" not in done.stderr
