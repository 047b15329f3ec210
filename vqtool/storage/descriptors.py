"""Paths such as `/dev/stdout`, which stand for a descriptor that this process has open.

To open one anew fails for a socket or another user's pipe, and loses the position in a file.
"""

import os

OWN_DESCRIPTORS = "/proc/self/fd"
FOLDERS = ("/dev/fd", OWN_DESCRIPTORS)
MOST_LINKS = 40


def descriptor_of(path: str) -> int | None:
    """The descriptor that `path` stands for, through any links."""
    for _ in range(MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) in map(os.path.realpath, FOLDERS):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None
