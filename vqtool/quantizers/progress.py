"""How training tells of its progress."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Told the share of some work that is done, from 0 to 1."""


def unwatched(fraction: float) -> None:
    """Progress that nobody follows."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """Progress for the part of some work that runs from `start` to `end` of it."""
    return lambda fraction: progress(start + (end - start) * fraction)
