"""The codebooks that ship with vqtool, or with another package's scheme.

A file is named `FAMILY.GENERATION.ID.vqb`. The family is a scheme's name, then `-eye` if it is tuned for
the eye, and `-eEFFORT` where each effort has a codebook of its own. Encoding takes a family's highest
generation, and decoding any.
"""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from vqtool.formats.vqb import Codebook

_PACKAGE = Path(__file__).parents[2]
_IN_WHEEL = _PACKAGE / "codebooks"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "codebooks"

JPEG_FAMILY = "jpeg"
"""The codebook of the coder that keeps JPEG files, which is no scheme."""

_NAME = re.compile(r"(?P<family>.+)\.(?P<generation>\d+)\.(?P<id>[0-9a-f]{16})\.vqb")


class BuiltIn(NamedTuple):
    family: str
    generation: int
    id: str
    path: Path

    def load(self) -> Codebook:
        return _load(self.path)


@cache
def _load(path: Path) -> Codebook:
    from vqtool.codec.codebooks import vqb_files

    return vqb_files.load(
        path, trust_id=True
    )  # it is as trusted as the code beside it, and its CRC is checked


def family_name(scheme: str, effort: int | None = None, tune: str = "psnr") -> str:
    return scheme + ("" if tune == "psnr" else f"-{tune}") + ("" if effort is None else f"-e{effort}")


def file_name(family: str, generation: int, id: str) -> str:
    return f"{family}.{generation}.{id}.vqb"


@cache
def catalogue(folder: Path = FOLDER) -> tuple[BuiltIn, ...]:
    """A folder's codebooks by family, the oldest first. It opens none of them."""
    names = ((_NAME.fullmatch(path.name), path) for path in folder.glob("*.vqb"))
    found = (
        BuiltIn(name["family"], int(name["generation"]), name["id"], path) for name, path in names if name
    )
    return tuple(sorted(found))


def with_id(id: str, folder: Path = FOLDER) -> BuiltIn | None:
    return next((entry for entry in catalogue(folder) if entry.id == id), None)


def default(scheme: str, effort: int, folder: Path = FOLDER, tune: str = "psnr") -> BuiltIn | None:
    """The codebook that a scheme encodes with when it is given none. Most have one for every use."""
    for family in (family_name(scheme, effort, tune), family_name(scheme, effort), family_name(scheme)):
        if generations := [entry for entry in catalogue(folder) if entry.family == family]:
            return generations[-1]
    return None
