"""One file's work, as a plan gives it to a job."""

import io
import os
from contextlib import AbstractContextManager
from enum import Enum
from pathlib import Path
from typing import BinaryIO, NamedTuple

from vqtool.batch.streams import read_input
from vqtool.storage import files
from vqtool.storage.files import status_of


class Existing(Enum):
    """What becomes of an output that is there already."""

    REFUSE = "an error, unless the user named it"
    REPLACE = "replaced"
    REFRESH = "a .vqz is replaced if it is stale, unless it holds more than the new one would"
    FORCE_REFRESH = "a .vqz is replaced if it is stale"
    KEEP = "skipped, unless it is empty"


class Task(NamedTuple):
    input: str
    output: str | None = None
    is_named: bool = False
    """Whether the user named the output, rather than vqtool."""
    existing: Existing = Existing.REFUSE
    top: str | None = None
    """The top of the output's folder; None for a stream."""
    original: str | None = None
    """The picture to compare the input with."""
    is_stream: bool = False
    data: bytes | None = None
    """The bytes of an input that is a stream, which only the first process can read."""
    status: os.stat_result | None = None
    """That of any other input, just before it is read."""
    is_alone: bool = False
    """Whether its job runs in the process that writes."""

    @property
    def input_bytes(self) -> int:
        return self.status.st_size if self.status else len(self.data or b"")

    def begun(self) -> "Task":
        """The task as a job gets it."""
        return (
            self._replace(data=self.read()) if self.is_stream else self._replace(status=status_of(self.input))
        )

    def read(self) -> bytes:
        return read_input(self.input) if self.data is None else self.data

    def opened(self) -> AbstractContextManager[BinaryIO]:
        """The input as a file that can seek."""
        return io.BytesIO(self.read()) if self.is_stream else files.opened(Path(self.input))
