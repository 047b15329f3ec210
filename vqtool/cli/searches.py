"""Finds a command's inputs. To find none is an error."""

import os
from collections.abc import Collection
from pathlib import Path

from vqtool.batch.headers import stated_original
from vqtool.batch.inputs import Inputs, Selection, gather
from vqtool.cli.console import Console
from vqtool.cli.wording import passed_over
from vqtool.errors import UsageError, VqError
from vqtool.formats.kept import Original

VQZ = ".vqz"
VQB = ".vqb"


def refuse_output_as_input(selection: Selection, output: str | None, extensions: Collection[str]) -> None:
    """Other converters take `decode a.vqz b.png`. Here, with --force, it would replace `a.png`."""
    if output is None and len(selection.paths) == 2:
        last = selection.paths[1]
        if Path(last).suffix.lower() in extensions and not os.path.lexists(last):
            raise UsageError(f"there is no input {last}: to name the output, give -o {last}")


def find_images(selection: Selection, output: str | None = None) -> Inputs:
    from vqtool.images.kinds import READABLE_EXTENSIONS, UNSEARCHED_EXTENSIONS

    return find(selection, READABLE_EXTENSIONS, "image", output, UNSEARCHED_EXTENSIONS)


def find_packed(selection: Selection, output: str | None = None) -> Inputs:
    return find(selection, {VQZ}, ".vqz file", output)


def find_everything(selection: Selection, output: str | None, console: Console) -> Inputs:
    """Every regular file. Each thing that no `.vqz` can keep is named."""
    inputs = gather(selection._replace(everything=True), (), output)
    for path, kind in inputs.passed_over.unkept:
        console.warn(f"{path}: it is a {kind}, which no .vqz keeps")
    return _some(inputs, selection, "file")


def kept_among(inputs: Inputs) -> dict[str, Original]:
    """What each input that keeps a file tells of it, by the input's path."""
    stated = (
        (source.path, stated_original(source.path)) for source in inputs.sources if not source.is_stream
    )
    return {path: original for path, original in stated if original}


def find(
    selection: Selection,
    extensions: Collection[str],
    noun: str,
    output: str | None = None,
    includable: Collection[str] = (),
) -> Inputs:
    inputs = gather(selection, extensions, output)
    inputs.passed_over.includable = includable
    return _some(inputs, selection, noun)


def _some(inputs: Inputs, selection: Selection, noun: str) -> Inputs:
    if not inputs.sources:
        places = ", ".join(filter(None, [*selection.paths, selection.files_from]))
        others = f": {passed_over(inputs.passed_over)}" if inputs.passed_over else ""
        raise VqError(f"no {noun} found in {places}{others}")
    return inputs
