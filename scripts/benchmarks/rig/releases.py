"""This checkout and release 1, each in a process of its own, so that one run can time both."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
RELEASE_1 = "2ee26e0"
FOLDER = ROOT / "build" / "release-1"

SERVER = """
import pickle, sys, time, vqtool
while request := pickle.load(sys.stdin.buffer):
    function, inputs, options = request
    start = time.process_time()
    outputs = [getattr(vqtool, function)(each, threads=1, **options) for each in inputs]
    pickle.dump((time.process_time() - start, outputs), sys.stdout.buffer)
    sys.stdout.flush()
"""


def release_1(folder: Path = FOLDER, **variables: str) -> Path:
    """The folder that holds it, which is made from git's history the first time.

    `variables` are for the environment of the build.
    """
    if not any(folder.glob("vqtool/native/*.so")):
        archive = subprocess.check_output(["git", "archive", RELEASE_1], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        subprocess.run(
            [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"],
            cwd=folder,
            env=os.environ | variables,
            check=True,
        )
    return folder


class Server:
    """Calls the API of the vqtool in one folder, on one thread."""

    def __init__(self, folder: Path) -> None:
        environment = {**os.environ, "PYTHONPATH": str(folder)}
        self.process = subprocess.Popen(
            [sys.executable, "-c", SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=environment,
        )

    def call(self, function: str, inputs: Sequence[Any], **options: Any) -> tuple[float, list[Any]]:
        """The processor's seconds for all the inputs, and what each gave."""
        assert self.process.stdin and self.process.stdout
        pickle.dump((function, inputs, options), self.process.stdin)
        self.process.stdin.flush()
        seconds, outputs = pickle.load(self.process.stdout)
        return seconds, outputs

    def close(self) -> None:
        self.process.communicate(pickle.dumps(None))
