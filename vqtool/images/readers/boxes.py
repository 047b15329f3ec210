"""The boxes of which JP2, AVIF and HEIC files are made."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import cut_short

EXTRA = "extra boxes"
PADDING = (b"free", b"skip")
TYPE = re.compile(rb"[ -~\xa9]{4}")
XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


class Box(NamedTuple):
    kind: bytes
    body: memoryview
    start: int
    """Where the body lies in the file."""

    @property
    def end(self) -> int:
        return self.start + len(self.body)

    def children(self, skip_bytes: int = 0) -> Iterator["Box"]:
        """The boxes in its body, after any fields of its own, for as far as they are whole."""
        body, position = self.body, skip_bytes
        while position + 8 <= len(body):
            size, kind = struct.unpack_from(">I4s", body, position)
            head, size = (16, int.from_bytes(body[position + 8 : position + 16])) if size == 1 else (8, size)
            end = position + size if size else len(body)
            if not TYPE.fullmatch(kind) or not position + head <= end <= len(body):
                return
            yield Box(kind, body[position + head : end], self.start + position + head)
            position = end

    def find(self, *path: bytes) -> "Box | None":
        """The first box of each type, one within another."""
        found = next((child for child in self.children() if child.kind == path[0]), None)
        return found.find(*path[1:]) if found and path[1:] else found


def top_level(data: bytes, format_name: str, vital: tuple[bytes, ...], ledger: Ledger) -> list[Box]:
    """A file's boxes, with their headers covered. A `vital` one that is cut is an error."""
    boxes, reached = list(Box(b"", memoryview(data), 0).children()), 0
    for box in boxes:
        ledger.cover(reached, box.start)
        reached = box.end
    if data[reached + 4 : reached + 8] in vital:
        raise cut_short(format_name, "a box runs past the end of the file")
    return boxes
