"""What an output path leads to: a file, a stream, or one of the files that must not be written."""

import os
import stat
import sys
from collections.abc import Iterable
from typing import TextIO

from vqtool.batch.outcomes import cause_of
from vqtool.batch.streams import STANDARD
from vqtool.errors import UsageError, VqError
from vqtool.storage import writes
from vqtool.storage.attributes import Stamp
from vqtool.storage.files import status_of
from vqtool.storage.writes import UNSTAMPED, Content

EXISTS = "{} exists already: use --force to replace it, or see --update and -o"


class Protected:
    """The files that a command reads, known by identity so that no link or other spelling hides them."""

    def __init__(self, inputs: Iterable[str], codebook: str | None = None) -> None:
        self._unseen = inputs
        self._inputs: set[int | None] = set()
        self._codebook = _identity(status_of(codebook)) if codebook else None

    def refusal(self, output: str) -> str | None:
        """Why `output` may not be written, if it is one of these files."""
        identity = _identity(_stream_status(sys.stdout) if output == STANDARD else status_of(output))
        if identity is None:
            return None
        # Most batches find no output in place, and so never pay for this.
        for path in self._unseen:
            self._inputs.add(_identity(_stream_status(sys.stdin) if path == STANDARD else status_of(path)))
        self._unseen = ()
        if identity != self._codebook and identity not in self._inputs:
            return None
        what = "the codebook" if identity == self._codebook else "an input"
        name = "standard output" if output == STANDARD else f"the output {output}"
        return f"{name} is {what}, which is never overwritten: name another output"


def is_stream(output: str) -> bool:
    """Whether `output` is written straight through: standard output, a pipe or a device."""
    return output == STANDARD or writes.is_stream(output)


def is_standard_output(output: str | None) -> bool:
    if output is None or output == STANDARD:
        return output == STANDARD
    own, named = _stream_status(sys.stdout), status_of(output)
    return bool(own and named and os.path.samestat(own, named)) and output != os.devnull


def refuse_terminal(output: str) -> None:
    if is_standard_output(output) and (sys.stdout is None or sys.stdout.isatty()):
        raise UsageError("binary data is not written to a terminal: redirect it, or name a file with -o")


def refuse_extension(output: str, formats: Iterable[str], other_way: str = "") -> None:
    """For a name that stands for none of `formats`. One with no extension may pass, and so may a stream."""
    if os.path.splitext(output)[1] and not is_stream(output):
        raise UsageError(
            f"cannot tell a format from the name {output}: end it in one of {', '.join(formats)}{other_way}"
        )


def prepare_named(output: str, protected: Protected) -> None:
    """Fail now, and not after long work, if `output` may not or cannot be written."""
    refuse_terminal(output)
    if output.endswith(os.sep) or os.path.isdir(output):
        raise UsageError(f"{output} is a folder: name a file")
    if refusal := protected.refusal(output):
        raise VqError(refusal)
    if not is_stream(output):
        folder = os.path.dirname(os.path.realpath(output))
        while not os.path.lexists(folder):
            folder = os.path.dirname(folder)
        if not os.path.isdir(folder) or not os.access(folder, os.W_OK | os.X_OK):
            raise VqError(f"cannot write {output}: {folder} is not a folder that you may write in")


def write_named(output: str, content: Content, stamp: Stamp = UNSTAMPED) -> None:
    """Write to what the user named, through any link, replacing a file that is there."""
    try:
        if output == STANDARD:
            _write_standard(content)
        else:
            writes.write_named(output, content, stamp)
    except OSError as error:
        raise _unwritten("to standard output" if output == STANDARD else output, error) from error


def write_derived(output: str, content: Content, stamp: Stamp = UNSTAMPED, *, replace: bool) -> None:
    """Write to a name that vqtool chose. A link there is replaced itself, never followed."""
    try:
        writes.write_atomically(output, content, replace=replace, stamp=stamp)
    except FileExistsError:
        raise
    except OSError as error:
        raise _unwritten(output, error) from error


def _write_standard(content: Content) -> None:
    for piece in writes.pieces_of(content):
        rest = memoryview(piece)
        while rest:  # an unbuffered stream may take only a part
            rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def _unwritten(output: str, error: OSError) -> VqError:
    return VqError(f"cannot write {output}: {cause_of(error)}")


def _identity(status: os.stat_result | None) -> int | None:
    if status is None or not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
        return None
    return status.st_dev << 64 | status.st_ino


def _stream_status(stream: TextIO | None) -> os.stat_result | None:
    try:
        return os.fstat(stream.fileno()) if stream else None
    except (OSError, ValueError):
        return None
