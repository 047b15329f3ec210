"""A file that is sliced as its bytes would be, for a reader that must not hold it all."""

import os
from typing import BinaryIO, TypeAlias


class Slices:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size_bytes = file.seek(0, os.SEEK_END)

    def __len__(self) -> int:
        return self.size_bytes

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self.size_bytes)
        self.file.seek(start)
        return self.file.read(max(stop - start, 0))


Content: TypeAlias = bytes | Slices
