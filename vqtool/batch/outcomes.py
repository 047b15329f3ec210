"""What a job gives back, and what became of each file."""

import os
from collections.abc import Callable, Generator, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from vqtool.errors import NoPicture, TargetError, UsageError, VqError
from vqtool.storage.writes import Content

LARGEST_WHOLE_BYTES = 16 << 20
"""A larger output is not passed back from a worker in memory: it is made as it is written."""


class State(Enum):
    DONE = "done"
    SKIPPED = "skipped"
    FAILED = "failed"
    OUT_OF_REACH = "out of reach"
    MISUSED = "misused"
    NO_PICTURE = "passed over"


# Named tuples, since every command loads this module and a dataclass takes five times as long to define.
class Product(NamedTuple):
    """A job's result. Jobs only read: the process that the user started does all the writing."""

    data: Content | None = None
    """A function is called by the process that writes. It may give `Pieces`."""
    facts: Mapping[str, Any] = {}
    """What is reported of the file, under its JSON keys."""
    warnings: tuple[str, ...] = ()
    attributes: tuple[int, int] | None = None
    """The mode and the date, in nanoseconds, of a file that is restored."""
    specimens: Sequence[bytes] = ()
    """For a stack: its first frame as a file of its own, and likewise one for each codebook that it needs.
    For a file that is kept: its header and its digest."""


Pieces = Generator[bytes, None, Product]
"""An output's bytes, and at their end the rest of its product."""


def in_pieces(make: Callable[[], Pieces], *, streams: bool) -> Product:
    """With `streams` the output is made as it is written, and else it is made now."""
    if streams:
        return Product(make)
    pieces, made = make(), []
    while True:
        try:
            made.append(next(pieces))
        except StopIteration as end:
            product: Product = end.value
            return product._replace(data=b"".join(made))


class Outcome(NamedTuple):
    input: str | None
    output: str | None
    state: State
    error: str | None = None
    facts: Mapping[str, Any] = {}
    warnings: tuple[str, ...] = ()
    input_bytes: int = 0


def failure(path: str, error: Exception) -> Outcome:
    if isinstance(error, TargetError):
        state = State.OUT_OF_REACH
    elif isinstance(error, NoPicture):
        state = State.NO_PICTURE
    else:
        state = State.MISUSED if isinstance(error, UsageError) else State.FAILED
    return Outcome(path, None, state, cause_of(error))


def cause_of(error: BaseException) -> str:
    """An exception in words for the user."""
    if isinstance(error, VqError):
        return str(error)
    if isinstance(error, OSError):
        cause = error.strerror or str(error) or type(error).__name__
        return cause[0].lower() + cause[1:]
    if isinstance(error, MemoryError):
        return "there is not enough memory: free some, or use fewer --jobs"
    return f"a bug in vqtool, please report it: {type(error).__name__}: {error}{_origin(error)}"


def _origin(error: BaseException) -> str:
    trace = error.__traceback__
    if trace is None:
        return ""
    while trace.tb_next:
        trace = trace.tb_next
    return f" ({os.path.basename(trace.tb_frame.f_code.co_filename)}, line {trace.tb_lineno})"
