"""The options that several commands share. Each group reaches a command as one argument."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from vqtool.batch.inputs import Selection
from vqtool.cli.console import Console
from vqtool.cli.values import KeyValue, Location, SchemeName, Whole
from vqtool.formats.limits import MAX_PIXELS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def bundle(name: str, build: Callable[..., object], **options: Decorator) -> Decorator:
    """Declares `options`, and passes the command `name=build(**their values)` in their place."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def bundled(**values: Any) -> Any:
            values[name] = build(**{key: values.pop(key) for key in options})
            return command(**values)

        for option in reversed(options.values()):
            bundled = option(bundled)  # type: ignore[assignment]
        return bundled

    return decorate


def _selection(paths: Sequence[str], files_from: str | None, **others: Any) -> Selection:
    if not paths and files_from is None:
        raise click.UsageError("name at least one file or folder, or - for standard input")
    return Selection(paths, files_from, **others)


def output(help: str, *, required: bool = False) -> Decorator:
    return click.option("-o", "--output", metavar="OUT", type=Location(), required=required, help=help)


def at_most_one(**flags: object) -> None:
    """Refuse two of these options together. Each is given by its parameter's name."""
    given = [
        f"--{name.replace('_', '-')}"
        for name, value in flags.items()
        if value is not None and value is not False
    ]
    if len(given) > 1:
        raise click.UsageError(f"{' and '.join(given)} cannot go together: give one of them")


def inputs(metavar: str) -> Decorator:
    """Gives `selection: Selection`."""
    return bundle(
        "selection",
        _selection,
        paths=click.argument("paths", nargs=-1, metavar=metavar, type=Location()),
        files_from=click.option(
            "--files-from",
            metavar="LIST",
            type=Location(),
            help="Also take the paths in LIST; - reads a pipe.",
        ),
        root=click.option(
            "--root",
            metavar="DIR",
            type=Location(folder=True),
            help="The folder that paths are mirrored from (for LIST, the current one by default).",
        ),
        include=click.option(
            "--include",
            metavar="PATTERN",
            multiple=True,
            help="In folders, also take files such as '*.heic'.",
        ),
        exclude=click.option(
            "--exclude",
            metavar="PATTERN",
            multiple=True,
            help="In folders, leave out these files and folders.",
        ),
    )


reporting = bundle(
    "console",
    Console,
    as_json=click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each file."),
    quiet=click.option("--quiet", is_flag=True, help="Print errors only."),
    verbose=click.option("-v", "--verbose", is_flag=True, help="Say more: in a batch, a line for each file."),
)
"""Gives `console: Console`."""

max_pixels = click.option(
    "--max-pixels",
    type=Whole(1),
    default=MAX_PIXELS,
    help=f"Refuse a larger picture (default: {MAX_PIXELS}).",
)


def _reading(**values: Any) -> object:
    from vqtool.codec.settings import ReadSettings  # here, so that `info` starts without it

    return ReadSettings(**values)


reading = bundle(
    "reading",
    _reading,
    grey=click.option("--grey", "--gray", "grey", is_flag=True, help="Turn colour pictures to grey."),
    frame=click.option("--frame", type=Whole(0), help="Take this frame or page, counting from 0."),
    stack=click.option("--stack", is_flag=True, help="The first axis of a 3-D array counts frames."),
    max_pixels=max_pixels,
)
"""Gives `reading: ReadSettings`."""

bits = click.option("--bits", type=Whole(1, 16), help="The samples' depth, such as 12 in a 16-bit file.")

scheme = click.option(
    "-s", "--scheme", type=SchemeName(), help="One that `vqtool list` shows (default: trellis)."
)

params = click.option(
    "-p",
    "--param",
    "params",
    type=KeyValue(),
    multiple=True,
    callback=lambda context, option, pairs: dict(pairs),
    help="Set a parameter of the scheme; `vqtool list` shows them.",
)
"""Gives `params: dict[str, str]`."""

effort = click.option(
    "-e", "--effort", type=Whole(1, 3), default=2, help="1 is fastest, 3 smallest (default: 2)."
)

codebook = click.option(
    "-c", "--codebook", metavar="FILE", type=Location(), help="A trained codebook, which implies its scheme."
)

codebook_place = click.option(
    "-c", "--codebook", metavar="PATH", type=Location(), help="The codebook, or a folder that holds it."
)

jobs = click.option("-j", "--jobs", type=Whole(1), help="Cores to use (default: all that memory allows).")
"""Gives `jobs: int | None`. `vqtool.batch.resources.cores()` is the default."""

scheduler = click.option(
    "--scheduler", metavar="ADDRESS", type=Location(), help="Run on the Dask cluster at this address."
)

no_copy_codebook = click.option(
    "--no-copy-codebook", is_flag=True, help="Leave no copy of a trained codebook."
)

codebook_dir = click.option(
    "--codebook-dir",
    metavar="DIR",
    type=Location(folder=True),
    help="Keep a trained codebook's copy here, not in the output folder.",
)

force = click.option("-f", "--force", is_flag=True, help="Replace outputs that exist.")
