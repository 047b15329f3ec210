"""Finds a codebook by its id, in the places where a user may have left it."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from vqtool.codec.codebooks import built_in, vqb_files
from vqtool.errors import CodebookError, VqError
from vqtool.formats.vqb import Codebook

ENVIRONMENT = "VQTOOL_CODEBOOKS"


class Places(NamedTuple):
    """Where to look, beside the folders of `VQTOOL_CODEBOOKS` and the built-ins."""

    given: Codebook | Path | None = None
    """What `-c` named: a codebook, its file, or a folder of them."""
    near: Path | None = None
    """The `.vqz` itself. Its folder and those above it may hold `<id>.vqb`."""


def copy_name(id: str) -> str:
    return f"{id}.vqb"


def is_copy(path: Path) -> bool:
    """Whether a file is a codebook under the name that decoding looks for."""
    return (id := vqb_files.stated_id(path)) is not None and path.name == copy_name(id)


def find(id: str, places: Places, built_ins: Path = built_in.FOLDER) -> Codebook:
    """The codebook with this id, or `CodebookError`. A damaged copy is passed over for a sound one."""
    given = places.given
    if isinstance(given, Path) and not os.path.isdir(given):  # noqa: PTH112 (it never raises)
        given = vqb_files.load(given)
    if isinstance(given, Codebook) and given.id == id:
        return given
    # Equal ids are equal tables, so trying the cheapest place first changes only the time.
    if entry := built_in.with_id(id, built_ins):
        return entry.load()
    folders = [given, *environment_folders()] if isinstance(given, Path) else environment_folders()
    faults = []
    for path in _candidates(id, folders, places.near):
        try:
            if (codebook := vqb_files.load(path)).id == id:
                return codebook
            faults.append(f"{path} holds codebook {codebook.id}")
        except VqError as fault:
            faults.append(str(fault))
    if isinstance(given, Codebook):
        faults.insert(0, f"the one given is {given.id}")
    raise _missing(id, folders, places.near, faults)


def environment_folders() -> list[Path]:
    return [Path(folder) for folder in os.environ.get(ENVIRONMENT, "").split(os.pathsep) if folder]


def codebook_files(folder: Path) -> list[Path]:
    """The files in a folder that are named as codebooks. A folder that cannot be read has none."""
    try:
        with os.scandir(folder) as entries:
            return sorted(Path(e.path) for e in entries if e.name.lower().endswith(".vqb") and e.is_file())
    except OSError:
        return []


def folders_above(file: Path) -> list[Path]:
    """From a file's own folder up to the root: as it was named, and then behind any links."""
    named, real = Path(os.path.abspath(file)), Path(os.path.realpath(file))  # noqa: PTH100 (keeps links)
    return list(dict.fromkeys([*named.parents, *real.parents]))


def _candidates(id: str, folders: list[Path], near: Path | None) -> Iterator[Path]:
    for folder in folders:
        yield from _copy_in(folder, id)
        others = (path for path in codebook_files(folder) if path.name != copy_name(id))
        yield from (path for path in others if vqb_files.stated_id(path) == id)
    for folder in folders_above(near) if near else ():
        yield from _copy_in(folder, id)


def _copy_in(folder: Path, id: str) -> list[Path]:
    path = folder / copy_name(id)
    return [path] if os.path.isfile(path) else []  # noqa: PTH113 (it never raises)


def _missing(id: str, folders: list[Path], near: Path | None, faults: list[str]) -> CodebookError:
    searched = ["the file", *map(str, folders)]
    if not environment_folders():
        searched.append(f"{ENVIRONMENT} (not set)")
    if near:
        searched.append(f"{folders_above(near)[0]} and the folders above it")
    cause = f"but {'; '.join(faults)}" if faults else "which was not found"
    other_way = f"put {copy_name(id)} beside the file" if near else f"its folder in {ENVIRONMENT}"
    return CodebookError(
        f"it needs codebook {id}, {cause}. Searched {', '.join(searched)}, and the built-ins: "
        f"name it with -c, or {other_way}"
    )
