"""Where a job looks for a file's codebook, beside the places that the file's own path gives."""

import os
from pathlib import Path
from typing import BinaryIO, NamedTuple

from vqtool.batch.headers import codebooks_named_in
from vqtool.batch.streams import STANDARD
from vqtool.batch.tasks import Task
from vqtool.codec.codebooks import lookup, vqb_files
from vqtool.codec.codebooks.lookup import Places
from vqtool.formats.vqb import Codebook


class CodebookSearch(NamedTuple):
    given: Codebook | Path | None = None
    folders: tuple[Path, ...] = ()
    """The user's `VQTOOL_CODEBOOKS`, for workers that have an environment of their own."""

    @classmethod
    def of(cls, named: str | None, *, on_cluster: bool = False) -> "CodebookSearch":
        """From the value of `-c`, which is a file or a folder."""
        folders = tuple(map(Path.absolute, lookup.environment_folders())) if on_cluster else ()
        if named is None:
            return cls(None, folders)
        return cls(Path(named).absolute() if os.path.isdir(named) else vqb_files.load(Path(named)), folders)

    def places(self, task: Task, file: BinaryIO) -> Places:
        """`file` is the task's input, and is left at its start."""
        near = None if task.input == STANDARD else Path(task.input)
        ids = codebooks_named_in(file) if self.folders else set()
        for folder in self.folders if ids else ():
            if any(vqb_files.stated_id(path) in ids for path in lookup.codebook_files(folder)):
                return Places(folder, near)
        return Places(self.given, near)
