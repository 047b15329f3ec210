"""Numbers, names and tables in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vqtool.batch.inputs import PassedOver
from vqtool.batch.outcomes import Outcome

MOST_KINDS_NAMED = 6


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def arrow(outcome: Outcome) -> str:
    output = "standard output" if outcome.output == "-" else outcome.output
    return f"{name_of(outcome.input or '')} -> {output}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def frames_of(facts: Mapping[str, Any]) -> list[str]:
    """A stack's count, and nothing for a picture."""
    return [counted(facts["frames"], "frame")] if "frames" in facts else []


def rate(facts: Mapping[str, Any]) -> str:
    return f"{counted(facts['bytes'], 'byte')}, {facts['bpp']:.3f} bpp"


def training_set(details: Mapping[str, Any]) -> str:
    return f"{counted(details['pictures'], 'picture')}, {counted(details['pixels'], 'pixel')}"


def decibels(psnr: float | None) -> str:
    return "exact" if psnr is None else f"{psnr:.2f} dB"


def passed_over(kinds: PassedOver) -> str:
    """Names the kinds, so that nobody deletes a folder unaware that its .heic files were left out."""
    named = [f"{count} {kind}" for kind, count in kinds.most_common(MOST_KINDS_NAMED)]
    more = ", ..." if len(kinds) > MOST_KINDS_NAMED else ""
    line = f"{kinds.total()} passed over ({', '.join(named)}{more})"
    if readable := sorted(kind for kind in kinds if kind in kinds.includable):
        flags = " ".join(f"--include '*{kind}'" for kind in readable)
        line += f", of which {flags} would take {sum(kinds[kind] for kind in readable)}"
    return line


def table(rows: Sequence[Sequence[str]], alignments: str) -> Iterator[str]:
    """Indented lines, with `<` or `>` in `alignments` for each column. None is wrapped, so grep works."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True))
        yield ("  " + "  ".join(cells)).rstrip()


def setting(value: object) -> str:
    """A parameter's value as `-p` takes it."""
    if isinstance(value, list | tuple):
        return ",".join(f"{item}" for item in value)
    return "auto" if value is None else f"{value}"
