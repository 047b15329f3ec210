"""Mirrors the folders of an archive too: the empty ones, and the modes and dates of all."""

import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from vqtool.batch.inputs import Source
from vqtool.batch.outcomes import Outcome, failure
from vqtool.storage.attributes import PERMISSIONS


@contextmanager
def mirrored(
    folders: Sequence[Source], output: str | None, report: Callable[[Outcome], None]
) -> Iterator[None]:
    """Makes those that `output` lacks, and stamps them once they are filled.

    One that was there keeps its mode, and the top one, which may hold much else, its date too.
    """
    stamps = []
    for folder in folders:
        if output is None or folder.relative is None:
            continue
        path = os.path.normpath(os.path.join(output, folder.relative))
        try:
            status, is_new = os.stat(folder.path), not os.path.isdir(path)
            os.makedirs(path, status.st_mode & PERMISSIONS | stat.S_IRWXU, exist_ok=True)
        except OSError as error:
            report(failure(path, error))
            continue
        if is_new or not (
            folder.relative == os.curdir or os.path.islink(path) or os.path.samefile(path, folder.path)
        ):
            stamps.append((path, status, is_new))
    yield
    for path, status, is_new in reversed(stamps):
        with suppress(OSError):  # FAT has no modes, and some shares take no dates
            os.utime(path, ns=(status.st_mtime_ns,) * 2)
            if is_new:
                os.chmod(path, stat.S_IMODE(status.st_mode))
