"""Keeps a sound `<id>.vqb` with the files that are lost without it."""

import os
import threading
from contextlib import suppress
from pathlib import Path

from vqtool.batch.headers import stated_codebooks
from vqtool.batch.outputs import write_derived
from vqtool.batch.tasks import Task
from vqtool.codec.codebooks import built_in, lookup, vqb_files
from vqtool.codec.codebooks.models import codebook_to_keep
from vqtool.errors import VqError
from vqtool.formats import vqz
from vqtool.formats.vqb import Codebook
from vqtool.storage import attributes
from vqtool.storage.attributes import Access, Stamp
from vqtool.storage.writes import sweep


class CodebookKeeper:
    """Checks each copy once. Processes that race for one write the same tables, each atomically.

    A codebook tells of its training pictures, so a copy is only as open as the files that need it.
    """

    def __init__(self, given: Codebook | Path | None, folder: str | None = None) -> None:
        """`given` is what `-c` named. The copy goes in `folder`, or else at the top of the output's."""
        self.given = given
        self.folder = folder
        self._kept: set[str] = set()
        self._lock = threading.Lock()

    def keep_for(self, task: Task, data: bytes, stamp: Stamp) -> str | None:
        """Copies the codebook that `data`, the task's output, is going to need. Returns the copy's path."""
        folder, places = self.folder or task.top, lookup.Places(self.given, Path(task.input))
        if folder and (codebook := codebook_to_keep(vqz.parse(data), places)):
            path = os.path.join(folder, lookup.copy_name(codebook.id))
            if task.is_named and os.path.realpath(task.output or "") == os.path.realpath(path):
                raise VqError(f"{path} is the name of the codebook's copy: name another output")
            self._keep(codebook, path, _stamp_of_copy(path, task.output or path, stamp))
            return path
        return None

    def restore_for(self, task: Task) -> None:
        """The same for an output that an earlier run wrote, if it needs the codebook that was given."""
        folder, codebook = self.folder or task.top, self.given
        if folder and task.output and isinstance(codebook, Codebook) and not built_in.with_id(codebook.id):
            path = os.path.join(folder, lookup.copy_name(codebook.id))
            if codebook.id in (stated_codebooks(task.output) or ()):
                self._keep(codebook, path, Stamp(access=Access.of(task.output, os.stat(task.output))))
                self.share(path, task.output)

    def share(self, copy: str, output: str) -> None:
        """Lets whoever may read `output` read its codebook."""
        with self._lock:
            attributes.open_to_readers_of(copy, output)

    def _keep(self, codebook: Codebook, path: str, stamp: Stamp) -> None:
        with self._lock:
            if path in self._kept:
                return
            if _is_sound(path, codebook):
                sweep(path)
            else:
                write_derived(path, codebook.data, stamp, replace=True)
            self._kept.add(path)


def _stamp_of_copy(copy: str, output: str, stamp: Stamp) -> Stamp:
    """The output's access. The copy comes first, so it makes their folders as the output would have."""
    way_up = os.path.relpath(os.path.dirname(copy) or os.curdir, os.path.dirname(output) or os.curdir)
    return Stamp(access=stamp.access, folder=os.path.normpath(os.path.join(stamp.folder, way_up)))


def _is_sound(path: str, codebook: Codebook) -> bool:
    """A link will not do: it breaks when the folder moves, or when its target is trained anew."""
    with suppress(VqError):
        return (
            os.path.isfile(path) and not os.path.islink(path) and vqb_files.load(Path(path)).id == codebook.id
        )
    return False
