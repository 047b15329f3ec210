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
    """Makes those that `output` lacks, and stamps them once they are filled, even after an interrupt.

    One that was there is never opened to more people. The top one, which may hold much else, is left alone.
    """
    stamps = []
    try:
        for folder in folders:
            if output is not None and folder.relative is not None:
                path = os.path.normpath(os.path.join(output, folder.relative))
                try:
                    stamps += _prepared(path, folder)
                except OSError as error:
                    report(failure(path, error))
        yield
    finally:
        for path, mode, modified_ns in reversed(stamps):
            with suppress(OSError):  # some shares take no dates
                os.utime(path, ns=(modified_ns, modified_ns))
            _set_mode(path, mode)


def _prepared(path: str, folder: Source) -> list[tuple[str, int, int]]:
    """Makes `path` a folder that its owner can fill. Gives its final mode and date, if it is to get any."""
    status = os.stat(folder.path)
    mode = stat.S_IMODE(status.st_mode)
    if not os.path.isdir(path):
        os.makedirs(path, mode & PERMISSIONS | stat.S_IRWXU, exist_ok=True)
    elif folder.relative == os.curdir or os.path.islink(path) or os.path.samefile(path, folder.path):
        return []
    else:
        present = stat.S_IMODE(os.stat(path).st_mode)
        allowed_by_both = mode & present & (stat.S_IRWXG | stat.S_IRWXO)
        mode = mode & stat.S_IRWXU | allowed_by_both | present & ~PERMISSIONS
    _set_mode(path, mode | stat.S_IRWXU)
    return [(path, mode, status.st_mtime_ns)]


def _set_mode(path: str, mode: int) -> None:
    with suppress(OSError):  # FAT has no modes
        os.chmod(path, mode)
