"""`vqtool list`."""

import os
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from vqtool.cli import options
from vqtool.cli.console import Console
from vqtool.cli.values import SchemeName
from vqtool.cli.wording import setting, table
from vqtool.codec.codebooks import built_in, lookup, vqb_files
from vqtool.codec.training.budget import BUDGET
from vqtool.errors import VqError
from vqtool.formats.vqb import REMEMBERS
from vqtool.schemes import registry

Record = dict[str, Any]


@click.command("list")
@click.option("-s", "--scheme", type=SchemeName(), help="Show only this scheme, and its codebooks.")
@options.reporting
def list_(scheme: str | None, console: Console) -> int:
    """Show the schemes with their -p parameters, and the codebooks that are found.

    Those are the built-in ones, and the .vqb files in the folders of VQTOOL_CODEBOOKS, in the current
    folder, and as <id>.vqb in the folders above it.
    """
    schemes = [_scheme(scheme)] if scheme else list(_schemes(console))
    codebooks = [each for each in _codebooks(console) if scheme in (None, each["scheme"])]
    if console.as_json:
        for record in (*schemes, *codebooks):
            console.record(record)
        return 0
    for record in schemes:
        default = " (the default)" if record["default"] else ""
        console.report(f"{record['name']}{default}: {record['summary']}", heading=True)
        for line in _parameter_lines(record["params"]):
            console.report(line)
        console.report()
    console.report("Codebooks", heading=True)
    rows = [(each["id"], each["scheme"], f"{each['bytes']:,}", _place(each)) for each in codebooks]
    for line in table([("id", "scheme", "bytes", "where"), *rows], "<<><"):
        console.report(line)
    return 0


def _schemes(console: Console) -> Iterator[Record]:
    for name in registry.names():
        try:
            yield _scheme(name)
        except VqError as error:  # another package's scheme that does not load
            console.warn(str(error))


def _scheme(name: str) -> Record:
    scheme = registry.find(name)
    params = [
        {
            "name": each.name,
            "stage": each.stage,
            "default": each.default,
            "range": each.allowed,
            "help": each.help,
        }
        for each in (*scheme.params, *[BUDGET] * (name == REMEMBERS))
    ]
    return {
        "kind": "scheme",
        "name": name,
        "summary": scheme.summary,
        "default": name == registry.DEFAULT,
        "trainable": scheme.trainable,
        "params": params,
    }


def _parameter_lines(params: list[Record]) -> Iterator[str]:
    rows = []
    for each in params:
        rows.append((each["name"], each["stage"], f"{each['range']}; default {setting(each['default'])}"))
        rows += [("", "", line) for line in textwrap.wrap(each["help"], 76)]
    return table(rows or [("no parameters", "", "")], "<<<")


def _codebooks(console: Console) -> Iterator[Record]:
    families = {entry.path: entry.family for entry in built_in.catalogue()}
    for path in {os.path.realpath(path): path for path in (*families, *_trained_files())}.values():
        try:
            codebook = vqb_files.load(path)
        except VqError as error:
            console.warn(str(error))
            continue
        yield {
            "kind": "codebook",
            "id": codebook.id,
            "scheme": codebook.scheme,
            "bytes": len(codebook.data),
            "built_in": path in families,
            "family": families.get(path),
            "path": str(path),
        }


def _trained_files() -> Iterator[Path]:
    for folder in (*lookup.environment_folders(), Path()):
        yield from lookup.codebook_files(folder)
    for folder in Path.cwd().parents:
        yield from filter(lookup.is_copy, lookup.codebook_files(folder))


def _place(codebook: Record) -> str:
    return f"built-in ({codebook['family']})" if codebook["built_in"] else str(codebook["path"])
