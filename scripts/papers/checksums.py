"""Tells whether a data folder holds the very pictures that the papers' tables were measured on."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from scripts.papers.measure import read_folder, read_grey
from scripts.papers.tables import PAGES

DIGITS = 16
ROW = re.compile(rf"^\| `([\w/.]+)` \|.*\| `([0-9a-f]{{{DIGITS}}})` \|$", re.MULTILINE)


def published() -> dict[str, str]:
    """The checksum of each file or folder, by its path in the data folder."""
    return dict(ROW.findall((PAGES / "pictures.md").read_text()))


def checksum(path: Path) -> str:
    """Of the samples, so that it does not matter how a file was saved."""
    digest = hashlib.sha256()
    for pixels in read_folder(path) if path.is_dir() else [read_grey(path)]:
        digest.update(pixels.astype("u1" if pixels.itemsize == 1 else "<u2").tobytes())
    return digest.hexdigest()[:DIGITS]


def differences(data: Path) -> Iterator[str]:
    for name, expected in published().items():
        if not (data / name).exists():
            yield f"{name} is missing"
        elif checksum(data / name) != expected:
            yield f"{name} is another version, so its figures will differ"
