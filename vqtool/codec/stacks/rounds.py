"""Shares the cores among a stack's frames, in rounds that bound the memory.

A group is a frame that stands alone and those that follow it, and is one thread's work. A round is the groups
that are in memory at once. Its length depends on the frames' size and never on the threads, so neither do the
bytes of a file.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

from vqtool.threads import thread_map

GROUP_FRAMES = 8
"""Reaching a frame takes decoding up to this many. One frame in each group forgoes a reference's gain."""
ROUND_PIXELS = 1 << 25
MOST_GROUPS = 32

Result = TypeVar("Result")


def round_length(group_pixels: int) -> int:
    return max(1, min(ROUND_PIXELS // group_pixels, MOST_GROUPS))


def run_round(
    work: Callable[[range, int], Iterable[Result]], groups: Sequence[range], threads: int
) -> Iterator[Result]:
    """What `work` gives for each group's frames on so many threads, in order. One worker streams."""
    workers = min(threads, len(groups))
    if workers == 1:
        return chain.from_iterable(work(group, threads) for group in groups)
    return chain.from_iterable(
        thread_map(lambda group: list(work(group, threads // workers)), groups, workers)
    )
