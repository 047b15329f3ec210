"""Release 1, built from git's history. Without that a test skips, but fails in CI."""

import fcntl
import os
import pickle
import shlex
import subprocess
import sys

import pytest

from scripts.benchmarks.rig import releases

SERVER = """
import pickle, sys, warnings, vqtool
warnings.simplefilter("ignore")
while request := pickle.load(sys.stdin.buffer):
    expression, names = request
    try:
        result = eval(expression, {"vqtool": vqtool, "sys": sys, **names})
    except Exception as error:
        result = RuntimeError(f"{type(error).__name__}: {error}")
    pickle.dump(result, sys.stdout.buffer)
    sys.stdout.flush()
"""


@pytest.fixture(scope="session")
def release_1():
    """Its folder. Unoptimised, its C builds in a quarter of the time, and these pictures are small."""
    found = subprocess.run(
        f"git cat-file -e {releases.RELEASE_1}", shell=True, cwd=releases.ROOT, capture_output=True
    )
    if found.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("release 1 is not in this copy's git history")
    folder = releases.FOLDER.with_name("release-1-unoptimised")
    folder.mkdir(parents=True, exist_ok=True)
    compiler = shlex.join(["sh", "-c", f'exec {os.environ.get("CC", "cc")} "$@" -O0 -g0 -w', "cc"])
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # against another of pytest's workers
        return releases.release_1(folder, CC=compiler)


@pytest.fixture(scope="session")
def old(release_1):
    """Evaluates an expression with release 1 as `vqtool`. Any error is a `RuntimeError` that names it."""
    environment = {**os.environ, "PYTHONPATH": str(release_1)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", SERVER], cwd=release_1, env=environment, **pipes)

    def evaluate(expression, **names):
        pickle.dump((expression, names), process.stdin)
        process.stdin.flush()
        if isinstance(result := pickle.load(process.stdout), RuntimeError):
            raise result
        return result

    assert evaluate("vqtool.__file__").startswith(str(release_1))
    yield evaluate
    process.communicate(pickle.dumps(None))
