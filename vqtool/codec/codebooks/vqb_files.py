"""Reads `.vqb` files from the disk."""

from pathlib import Path

from vqtool.formats import limits, magic, vqb
from vqtool.formats.header import ID_BYTES
from vqtool.formats.vqb import Codebook
from vqtool.storage import files


def load(path: Path, *, trust_id: bool = False) -> Codebook:
    """The codebook in a file. An error names the file."""
    with files.named(path):
        data = files.read_file(path, vqb.MAX_FILE_BYTES + 1)
        if magic.kind_of(data) == "vqb" and len(data) > vqb.MAX_FILE_BYTES:
            limits.check_codebook_size(len(data))
        return vqb.parse(data, trust_id=trust_id)


def stated_id(path: Path) -> str | None:
    """The id that a file's header claims, unchecked; None if it is no `.vqb` or cannot be read."""
    try:
        with path.open("rb") as file:
            start = file.read(vqb.ID_OFFSET + ID_BYTES)
    except OSError:
        return None
    return start[vqb.ID_OFFSET :].hex() if magic.kind_of(start) == "vqb" else None
