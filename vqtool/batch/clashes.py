"""Finds the inputs whose outputs would be one and the same file."""

import os
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import pairwise

from vqtool.storage.files import status_of


def clashes(count: int, output_of: Callable[[int], str | None]) -> Iterator[list[int]]:
    """The groups of two or more positions, out of `count`, that share an output."""
    real_folder = lru_cache(maxsize=64)(os.path.realpath)
    folds_case = cache(_folds_case)

    def place_of(position: int) -> tuple[str, str] | None:
        output = output_of(position)
        return None if output is None else (real_folder(os.path.dirname(output)), os.path.basename(output))

    # Hashes pick the suspects, so that a large batch never holds all its outputs' names at once.
    hashes = array("q", (hash(_folded(os.path.join(*(place_of(at) or ("", ""))))) for at in range(count)))
    repeated = {one for one, other in pairwise(sorted(hashes)) if one == other}
    groups = defaultdict(list)
    for position, hashed in enumerate(hashes):
        if hashed in repeated and (place := place_of(position)):
            path = os.path.join(*place)
            groups[_folded(path) if folds_case(place[0]) else path].append(position)
    return (group for group in groups.values() if len(group) > 1)


def _folded(path: str) -> str:
    return unicodedata.normalize("NFD", path).casefold()


def _folds_case(folder: str) -> bool:
    """Whether `A.vqz` and `a.vqz` are one file here, as on macOS, memory cards and Windows shares."""
    while True:
        parent = os.path.dirname(folder)
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.isascii() and entry.name.swapcase() != entry.name and not entry.is_symlink():
                    twin = status_of(os.path.join(folder, entry.name.swapcase()))
                    return twin is not None and os.path.samestat(twin, entry.stat())
        if parent == folder:
            return False
        folder = parent
