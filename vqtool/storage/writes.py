"""Atomic, synced writes.

A file gets its final name only once it is whole and on the disk. On Linux it has no name at all until
then, so even SIGKILL leaves nothing. Where a temporary name cannot be avoided (to replace a file, or on
NFS and macOS), that name follows from the final one and its writer holds a lock on it. So writers of one
file take turns, and a later run can tell what a killed one left behind, and remove it.
"""

import errno
import fcntl
import os
import select
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from vqtool.storage import attributes
from vqtool.storage.attributes import Access, Stamp
from vqtool.storage.descriptors import OWN_DESCRIPTORS, descriptor_of

Content = bytes | Callable[[], Iterable[bytes]]
"""A file's bytes, or a function that gives them piece by piece. That may be called more than once."""

UNSTAMPED = Stamp()
UNSUPPORTED = frozenset({errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP})


def write_named(path: str, content: Content, stamp: Stamp = UNSTAMPED) -> None:
    """Write to what the user named, through any link, replacing a file that is there."""
    if is_stream(path):
        _write_through(path, content)
    else:
        write_atomically(os.path.realpath(path), content, replace=True, stamp=stamp)


def is_stream(path: str) -> bool:
    """Whether it is a pipe, a device or an open descriptor, none of which may be replaced."""
    if descriptor_of(path) is not None:
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def write_atomically(path: str, content: Content, *, replace: bool, stamp: Stamp = UNSTAMPED) -> None:
    """Give `path` these bytes, or leave it as it was. Without `replace`, a taken name is FileExistsError."""
    parent, name = os.path.split(path)
    _make_folders(parent, stamp.folder)
    with _opened_folder(parent) as folder:
        older = _status(folder, name)
        new = _NewFile(
            content, stamp, Access.of(path, older) if older and stat.S_ISREG(older.st_mode) else None
        )
        try:
            if not _write_unnamed(folder, name, new, replace):
                _write_and_rename(folder, name, new, replace)
        finally:
            _remove_abandoned(folder, _temporary_name(name), wait=False)
        _sync(folder)


def pieces_of(content: Content) -> Iterable[bytes]:
    return content() if callable(content) else [content]


def sweep(path: str) -> None:
    """Remove what a killed writer of `path` left behind."""
    parent, name = os.path.split(path)
    with suppress(OSError), _opened_folder(parent) as folder:
        _remove_abandoned(folder, _temporary_name(name), wait=False)


class _NewFile(NamedTuple):
    content: Content
    stamp: Stamp
    older: Access | None
    """That of the file which it replaces."""

    @property
    def creation_mode(self) -> int:
        return attributes.creation_mode(self.stamp.access, self.older)

    def fill(self, descriptor: int) -> None:
        attributes.set_access(descriptor, self.stamp, self.older)
        _write_all(descriptor, self.content)
        if self.stamp.modified_ns is not None:
            attributes.set_date(descriptor, self.stamp.modified_ns)
        _sync(descriptor)


def _make_folders(path: str, source: str) -> None:
    """Create a folder and those above it, and sync their names too."""
    missing = []
    while path and not os.path.isdir(path):
        missing.append((path, attributes.folder_mode(path, source)))
        path, source = os.path.dirname(path), os.path.dirname(source)
    for new, mode in reversed(missing):
        try:
            os.mkdir(new, mode)
        except FileExistsError:
            if not os.path.isdir(new):
                raise NotADirectoryError(errno.ENOTDIR, f"{new} is not a folder") from None
        with _opened_folder(os.path.dirname(new)) as parent:
            _sync(parent)


def _write_through(path: str, content: Content) -> None:
    own = descriptor_of(path)
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_NOCTTY) if own is None else os.dup(own)
    with _closing(descriptor):
        _write_all(descriptor, content)
        _sync(descriptor)


def _write_unnamed(folder: int, name: str, new: _NewFile, replace: bool) -> bool:
    """False, with nothing done, where the system cannot make a file without a name or name it later."""
    try:
        descriptor = os.open(".", os.O_TMPFILE | os.O_WRONLY, new.creation_mode, dir_fd=folder)
    except (AttributeError, OSError):
        return False
    with _closing(descriptor), _locked(descriptor):
        new.fill(descriptor)
        unnamed = f"{OWN_DESCRIPTORS}/{descriptor}"
        try:
            os.link(unnamed, name, dst_dir_fd=folder)
            return True
        except FileExistsError:
            if not replace:
                raise
        except OSError:
            return False
        temporary = _temporary_name(name)
        while True:
            try:
                os.link(unnamed, temporary, dst_dir_fd=folder)
                break
            except FileExistsError:
                _remove_abandoned(folder, temporary, wait=True)
        os.rename(temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
    return True


def _write_and_rename(folder: int, name: str, new: _NewFile, replace: bool) -> None:
    temporary = _temporary_name(name)
    with _claimed(folder, temporary, new.creation_mode) as descriptor:
        new.fill(descriptor)
        if replace:
            os.rename(temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
        else:
            _rename_if_free(folder, temporary, name)


@contextmanager
def _claimed(folder: int, temporary: str, mode: int) -> Iterator[int]:
    """A new, locked file of this name, once any other writer has finished with it."""
    while True:
        try:
            descriptor = os.open(temporary, os.O_CREAT | os.O_EXCL | os.O_WRONLY, mode, dir_fd=folder)
        except FileExistsError:
            _remove_abandoned(folder, temporary, wait=True)
            continue
        with _closing(descriptor), _locked(descriptor):
            if _is_named(descriptor, folder, temporary):  # until it was locked, it looked abandoned
                yield descriptor
                return


def _rename_if_free(folder: int, temporary: str, name: str) -> None:
    try:
        os.link(temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
    except FileExistsError:
        raise
    except OSError:
        # FAT and some network shares have no hard links. The lock still keeps other vqtools out.
        if _status(folder, name):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        os.rename(temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
    else:
        os.unlink(temporary, dir_fd=folder)


def _temporary_name(name: str) -> str:
    return f".vqtool-{zlib.crc32(os.fsencode(name)):08x}.tmp"


def _remove_abandoned(folder: int, temporary: str, *, wait: bool) -> None:
    """Remove a temporary file that nobody has locked. With `wait`, wait for a writer that has."""
    with suppress(FileNotFoundError if wait else OSError):
        # NFS locks only what is open for writing, but the file may have taken a read-only mode.
        access = os.O_RDWR if os.access(temporary, os.W_OK, dir_fd=folder) else os.O_RDONLY
        descriptor = os.open(temporary, access | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        with _closing(descriptor), _locked(descriptor, wait=wait):
            if _is_named(descriptor, folder, temporary):
                os.unlink(temporary, dir_fd=folder)


def _is_named(descriptor: int, folder: int, name: str) -> bool:
    status = _status(folder, name)
    return status is not None and os.path.samestat(status, os.fstat(descriptor))


def _status(folder: int, name: str) -> os.stat_result | None:
    try:
        return os.lstat(name, dir_fd=folder)
    except FileNotFoundError:
        return None


@contextmanager
def _locked(descriptor: int, *, wait: bool = True) -> Iterator[None]:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        if error.errno != errno.ENOLCK and error.errno not in UNSUPPORTED:
            raise
    try:
        yield
    finally:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing is not enough if a worker was forked meanwhile


@contextmanager
def _opened_folder(path: str) -> Iterator[int]:
    try:
        descriptor = os.open(path or ".", os.O_RDONLY | os.O_DIRECTORY)
    except PermissionError:
        # A drop box can be written to but not read.
        descriptor = os.open(path or ".", getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY)
    with _closing(descriptor):
        yield descriptor


@contextmanager
def _closing(descriptor: int) -> Iterator[None]:
    try:
        yield
    finally:
        os.close(descriptor)


def _write_all(descriptor: int, content: Content) -> None:
    for piece in pieces_of(content):
        rest = memoryview(piece)
        while rest:
            try:
                rest = rest[os.write(descriptor, rest) :]
            except BlockingIOError:  # whoever gave us the descriptor made it non-blocking
                select.select([], [descriptor], [])


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Pipes, drop boxes and the folders of some file systems cannot be synced.
        if error.errno != errno.EBADF and error.errno not in UNSUPPORTED:
            raise
