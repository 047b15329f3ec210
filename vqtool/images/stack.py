"""A stack's frames on their way from a reader or to a writer, one at a time.

A reader's module that has `open_stack(file, request)` reads stacks. It is a context manager, is given an open
file that can seek, and gives a `Stack`, or None if the file holds one picture. The frames of any other reader
are an animation's, whose timing a `.vqz` would lose, and are read only one by one with `--frame`.

A writer's `write_stack(pictures, outline)` yields the bytes of its file piece by piece.
"""

from collections.abc import Callable
from typing import NamedTuple

from vqtool.images.picture import Picture

DESCRIPTION_DROPPED = "the description of its axes and scale no longer fits, and was dropped"


class Stack(NamedTuple):
    """A source that is open."""

    frames: int
    pixels: int
    """Of all frames together."""
    read: Callable[[int], Picture]
    """The frame of this number, from 0. Calls come in any order and from any thread, but one at a time."""

    @classmethod
    def of(cls, picture: Picture) -> "Stack":
        return cls(1, picture.samples[..., 0].size, lambda _: picture)


class Outline(NamedTuple):
    """What a writer is told before its first frame."""

    frames: int
    sample_bytes: int
    """Of all frames together, as arrays."""
    is_uniform: bool
    """Whether all frames have one shape and one type of sample."""
