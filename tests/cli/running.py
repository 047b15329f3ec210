"""Runs vqtool as a process, and makes the files that it is run on."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

import vqtool
from tests.pictures import photo

PROGRAM = [sys.executable, "-m", "vqtool"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(vqtool.__file__).parents[1])}
ENVIRONMENT.pop("VQTOOL_CODEBOOKS", None)


@dataclass(frozen=True)
class Result:
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return os.fsdecode(self.data)

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT, **options}
    return subprocess.Popen([*PROGRAM, *arguments], **options)


def finish(process, data=None):
    try:
        out, err = process.communicate(data, timeout=120)
    finally:
        process.kill()
    return Result(process.returncode, out or b"", os.fsdecode(err or b""))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


def save(*paths, height=24, width=32, channels=3):
    """A different picture at each path, in the format of its extension or else as PNG."""
    for seed, path in enumerate(map(Path, paths)):
        path.parent.mkdir(parents=True, exist_ok=True)
        format = Image.registered_extensions().get(path.suffix.lower(), "PNG")
        Image.fromarray(photo(height, width, channels, seed=seed).squeeze()).save(path, format)


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image)


def tree(folder="."):
    """Every file below a folder, hidden ones too, with its bytes."""
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def names(folder="."):
    return sorted(tree(folder))
