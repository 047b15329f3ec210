"""Everything that the user reads: reports on standard output, and messages and progress on standard error."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

import click

from vqtool.batch.outcomes import cause_of
from vqtool.errors import VqError

if TYPE_CHECKING:
    from vqtool.cli.progress import Bar

# Control characters, line separators, and the overrides that make a name read backwards.
UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"


class OutputLost(VqError):
    """Standard output can take no more."""

    def __init__(self, error: OSError) -> None:
        super().__init__(f"cannot write to standard output: {cause_of(error)}")
        self.is_closed_pipe = isinstance(error, BrokenPipeError)


class Console:
    """Takes one line at a time. Whatever names or metadata a line holds, it cannot drive the terminal."""

    def __init__(self, as_json: bool = False, quiet: bool = False, verbose: bool = False) -> None:
        self.as_json = as_json
        self.quiet = quiet
        self.verbose = verbose and not quiet
        self._output_is_taken = as_json
        self._bar: Bar | None = None

    def reserve_output(self) -> None:
        """Leave standard output to a file's bytes."""
        if self.as_json:
            raise click.UsageError("--json and the output would share standard output: name a file with -o")
        self._output_is_taken = True

    def report(self, line: str = "", *, heading: bool = False) -> None:
        """A result, for people. It moves to standard error when standard output carries JSON or data."""
        if not self.quiet:
            stream = sys.stderr if self._output_is_taken else sys.stdout
            text = printable(line)
            self._write(stream, click.style(text, bold=True) if heading and _has_colour(stream) else text)

    def record(self, fields: Mapping[str, object]) -> None:
        """A result, for programs."""
        import json

        self._write(sys.stdout, json.dumps(fields))

    def note(self, line: str) -> None:
        if not self.quiet:
            self._write(sys.stderr, printable(line))

    def warn(self, line: str) -> None:
        if not self.quiet:
            self._message("warning", "yellow", line)

    def error(self, line: str) -> None:
        self._message("error", "red", line)

    @contextmanager
    def progress(self, label: str, total: int | None = None) -> Iterator[Callable[..., None]]:
        """A bar, on a terminal. It gives `Bar.move_to`, for the count done or, with no `total`, the share."""
        if self.quiet or not _is_terminal(sys.stderr):
            yield lambda *position: None
            return
        from vqtool.cli.progress import Bar

        with Bar(label, total) as self._bar:
            try:
                yield self._bar.move_to
            finally:
                self._bar = None

    def _message(self, kind: str, colour: str, line: str) -> None:
        label = click.style(f"{kind}:", fg=colour, bold=True) if _has_colour(sys.stderr) else f"{kind}:"
        self._write(sys.stderr, f"vqtool: {label} {printable(line)}")

    def _write(self, stream: TextIO | None, line: str) -> None:
        if stream is None:
            return
        try:
            if self._bar and stream.isatty():
                self._bar.print_above(line)
            else:
                stream.write(line + "\n")
                stream.flush()
        except OSError as error:
            if stream is not sys.stderr:  # lost messages are no reason to stop the work
                raise OutputLost(error) from error


def printable(text: str) -> str:
    """`text` as it is, but for control characters and any that the locale lacks, which are escaped."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(_escaped(each) if _needs_escape(each) else each for each in text)


def prepare_streams() -> None:
    """Make a name come out as the bytes that it has on the disk."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with suppress(OSError):
                stream.reconfigure(encoding=sys.getfilesystemencoding(), errors="surrogateescape")


def _needs_escape(character: str) -> bool:
    try:
        os.fsencode(character)
    except UnicodeError:
        return True
    return not character.isprintable() and re.match(UNPRINTABLE, character) is not None


def _escaped(character: str) -> str:
    return "x" if character == "×" else character.encode("unicode_escape").decode()


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _has_colour(stream: TextIO | None) -> bool:
    return _is_terminal(stream) and not os.environ.get("NO_COLOR")
