"""Finds a command's inputs. To find none is an error."""

from collections.abc import Collection

from vqtool.batch.inputs import Inputs, Selection, gather
from vqtool.cli.wording import passed_over
from vqtool.errors import VqError

VQZ = ".vqz"
VQB = ".vqb"


def find_images(selection: Selection, output: str | None = None) -> Inputs:
    from vqtool.images.kinds import READABLE_EXTENSIONS

    return find(selection, READABLE_EXTENSIONS, "image", output)


def find_packed(selection: Selection, output: str | None = None) -> Inputs:
    return find(selection, {VQZ}, ".vqz file", output)


def find(selection: Selection, extensions: Collection[str], noun: str, output: str | None = None) -> Inputs:
    inputs = gather(selection, extensions, output)
    if not inputs.sources:
        places = ", ".join(filter(None, [*selection.paths, selection.files_from]))
        others = f": {passed_over(inputs.passed_over)}" if inputs.passed_over else ""
        raise VqError(f"no {noun} found in {places}{others}")
    return inputs
