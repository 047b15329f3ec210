"""Who may use a file, and its date: what a new file takes from its source, or from the file that it replaces.

Whatever the system does not let us carry over makes the new file more private, never less.
"""

import os
import stat
from contextlib import suppress
from typing import NamedTuple

ACL = "system.posix_acl_access"
PERMISSIONS = 0o777
CLOCK_STEPS_NS = (0, 100, 1000, 10**7, 10**9, 2 * 10**9)
"""How coarsely file systems keep a date: from ext4 through NTFS and exFAT to FAT."""


class Access(NamedTuple):
    mode: int
    owner: int
    group: int
    acl: bytes | None = None

    @classmethod
    def of(cls, file: str | int, status: os.stat_result) -> "Access":
        try:
            acl = os.getxattr(file, ACL)
        except (AttributeError, OSError):
            acl = None
        return cls(status.st_mode & PERMISSIONS, status.st_uid, status.st_gid, acl)

    @property
    def is_private(self) -> bool:
        return not self.mode & stat.S_IROTH


class Stamp(NamedTuple):
    """What an output takes from its source."""

    modified_ns: int | None = None
    access: Access | None = None
    folder: str = ""
    """Where the source lies. A new folder that mirrors it, or one above it, is no more open than that."""
    is_exact: bool = False
    """Whether the mode is the file's own, which neither the umask nor a file that it replaces may change."""


def unkept_attributes(path: str) -> list[str]:
    """A warning for each thing that a file has beside its bytes, its date and who may use it."""
    told = []
    with suppress(AttributeError, OSError):  # Python lists extended attributes only on Linux
        if stat.S_IMODE(os.stat(path).st_mode) & ~PERMISSIONS:
            told.append("its set-id or sticky bit is not kept")
        if names := sorted(name for name in os.listxattr(path) if name.startswith("user.")):
            told.append(f"its extended attributes are not kept ({', '.join(names)})")
    return told


def creation_mode(source: Access | None, older: Access | None) -> int:
    """The umask, or the folder's default ACL, narrows it."""
    if older:
        return 0o600
    return 0o666 & (source.mode if source else PERMISSIONS)


def folder_mode(new: str, source: str) -> int:
    """As with `cp -r`, if the `new` folder has the name of the `source` folder. The umask narrows it."""
    if os.path.basename(new) == os.path.basename(source):
        with suppress(OSError):
            return os.stat(source).st_mode & PERMISSIONS | stat.S_IRWXU
    return PERMISSIONS


def set_access(descriptor: int, stamp: Stamp, older: Access | None) -> None:
    """For a file just made with `creation_mode`. An `older` file that it replaces wins over its source."""
    source = stamp.access
    if source and stamp.is_exact:
        _grant(descriptor, source)
    elif older:
        _grant(
            descriptor,
            older._replace(mode=older.mode & source.mode) if source and source.is_private else older,
        )
    elif source:
        made = Access.of(descriptor, os.fstat(descriptor))
        inherited = None if source.is_private else made.acl
        _grant(descriptor, source._replace(acl=source.acl or inherited), widest=made.mode)


def open_to_readers_of(path: str, other: str) -> None:
    """Widens the mode of `path` until all who may read `other` may read it too, if it is ours to change."""
    with suppress(OSError):
        own, wanted = (Access.of(each, os.stat(each)) for each in (path, other))
        readers = wanted.mode & (stat.S_IRGRP | stat.S_IROTH)
        if own.owner != wanted.owner or (readers and (own.group, own.acl) != (wanted.group, wanted.acl)):
            readers = stat.S_IRGRP | stat.S_IROTH  # no narrower mode takes in the readers of both
        if readers & ~own.mode:
            os.chmod(path, own.mode | readers)


def set_date(descriptor: int, modified_ns: int) -> None:
    """Rounds up where the file system is coarse: an output that is older than its source looks stale."""
    with suppress(OSError):  # some shares take no dates
        for step_ns in CLOCK_STEPS_NS:
            os.utime(descriptor, ns=(modified_ns + step_ns,) * 2)
            if os.fstat(descriptor).st_mtime_ns >= modified_ns:
                return


def _grant(descriptor: int, access: Access, widest: int = PERMISSIONS) -> None:
    mode = access.mode
    try:
        os.fchown(descriptor, -1, access.group)
    except OSError:
        common = mode & mode >> 3 & stat.S_IRWXO  # the group's members are other people now
        mode = mode & stat.S_IRWXU | common << 3 | common
    try:
        if access.acl:
            os.setxattr(descriptor, ACL, access.acl)
        elif hasattr(os, "removexattr"):
            os.removexattr(descriptor, ACL)  # the folder's default may have given it one
    except OSError:
        if access.acl:
            mode &= stat.S_IRWXU  # without their ACL, the other bits promise too much
    with suppress(OSError):  # FAT has no modes
        os.fchmod(descriptor, mode & widest)
    with suppress(OSError):  # only root may give a file away
        os.fchown(descriptor, access.owner, -1)
