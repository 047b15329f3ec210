"""Builds and calls `peak.c`, which only the kernel benchmark needs."""

import ctypes
import os
import shlex
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

SOURCE = Path(__file__).with_suffix(".c")
NATIVE = Path(__file__).resolve().parents[3] / "vqtool" / "native"
FLAGS = ("-std=c11", "-O3", "-ffp-contract=off", "-shared", "-fPIC")


def multiply_add(kind: int, rounds: int, *, avx2: bool) -> int:
    """Multiplies and adds int16 (`kind` 0), int32 (1) or float32 (2). Returns how many times."""
    return int(_library().multiply_add(int(kind), rounds, ctypes.c_bool(avx2)))


@cache
def _library() -> ctypes.CDLL:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "peak.so"
        compiler = shlex.split(os.environ.get("CC", "cc"))
        subprocess.run([*compiler, *FLAGS, "-I", NATIVE, SOURCE, "-o", path], check=True)
        library = ctypes.CDLL(str(path))
    library.multiply_add.restype = ctypes.c_int64
    return library
