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
    """Makes those that `output` lacks, and stamps them once they are filled. Others are left as they are."""
    made = []
    for folder in folders:
        if output is None or folder.relative is None:
            continue
        path = os.path.normpath(os.path.join(output, folder.relative))
        try:
            if not os.path.isdir(path):
                status = os.stat(folder.path)
                os.makedirs(path, status.st_mode & PERMISSIONS | stat.S_IRWXU, exist_ok=True)
                made.append((path, status))
        except OSError as error:
            report(failure(path, error))
    yield
    for path, status in reversed(made):
        with suppress(OSError):  # FAT has no modes, and some shares take no dates
            os.utime(path, ns=(status.st_mtime_ns,) * 2)
            os.chmod(path, stat.S_IMODE(status.st_mode))
