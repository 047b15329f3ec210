"""The names of a file that is kept whole: `a.jpg` becomes `a.jpg.vqz`, and that `a.jpg` again."""

import os
import zlib

from vqtool.formats.kept import Original

EXTENSION = ".vqz"
LONGEST_NAME_BYTES = 255
SHORTENED_BYTES = 200


def kept_path(path: str) -> str:
    """A name that would be too long is shortened, and comes back from the header."""
    folder, name = os.path.split(path)
    whole = os.fsencode(name)
    if len(whole) + len(EXTENSION) > LONGEST_NAME_BYTES:
        name = f"{whole[:SHORTENED_BYTES].decode(errors='ignore')}~{zlib.crc32(whole):08x}"
    return os.path.join(folder, name + EXTENSION)


def restored_path(path: str, original: Original) -> str:
    """Beside `path`. A `.vqz` that was renamed gives its new name, if that has the original's extension."""
    folder, name = os.path.split(path)
    stem = name[: -len(EXTENSION)] if name.lower().endswith(EXTENSION) else ""
    stored = original.name if original.name and _is_plain(original.name) else None
    if stored and (
        kept_path(stored) == name or not _is_plain(stem) or extension_of(stem) != extension_of(stored)
    ):
        return os.path.join(folder, stored)
    return os.path.join(folder, stem if _is_plain(stem) else name + ".restored")


def extension_of(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def _is_plain(name: str) -> bool:
    """Whether it names a file in a folder, and so cannot lead out of that."""
    return name not in ("", os.curdir, os.pardir) and os.sep not in name and "\0" not in name
