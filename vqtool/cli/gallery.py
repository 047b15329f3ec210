"""`vqtool gallery`."""

import os
import shlex
from pathlib import Path

import click

from vqtool.batch.inputs import Selection, Source
from vqtool.batch.outcomes import cause_of
from vqtool.batch.streams import read_input
from vqtool.cli import options, searches
from vqtool.cli.console import Console
from vqtool.cli.wording import counted, name_of
from vqtool.codec.codebooks.lookup import Places
from vqtool.errors import UsageError, VqError
from vqtool.web import entries
from vqtool.web.site import Site

MOST_NAMED = 5


@click.command()
@options.inputs("FILES...")
@options.output("The site's folder.", required=True)
@click.option("--title", metavar="TEXT", default="Gallery", help="The page's heading (default: Gallery).")
@click.option("--strip", is_flag=True, help="Copy the files without metadata, such as a GPS position.")
@options.codebook_place
@options.max_pixels
@options.force
@options.reporting
def gallery(
    selection: Selection,
    output: str,
    title: str,
    strip: bool,
    codebook: str | None,
    max_pixels: int,
    force: bool,
    console: Console,
) -> int:
    """Write a static web site that shows .vqz files: a grid of thumbnails, and a full view.

    The files are copied as they are, beside a decoder for browsers and the codebooks that they need.
    One that a browser cannot show is named and left out.
    """
    if output == "-":
        raise UsageError("a gallery is a folder, so it cannot go to standard output")
    site = Site(Path(output), replace=force)
    if os.path.lexists(site.index) and not force:
        raise VqError(f"{site.index} exists: give --force to replace it")
    given = Path(codebook) if codebook else None
    if given and not given.exists():
        raise UsageError(f"there is no codebook {given}")
    sources = searches.find_packed(selection, output).sources
    _refuse_own_copies(sources, site)
    left_out = 0
    with console.progress("copying", len(sources)) as move_to:
        for done, source in enumerate(sources, 1):
            try:
                copy, entry = _add(site, source, given, max_pixels, strip)
            except (VqError, OSError) as error:
                left_out += 1
                console.error(f"{name_of(source.path)}: {cause_of(error)}")
                record: dict[str, object] = {"output": None, "status": "failed", "error": cause_of(error)}
            else:
                record = {"output": str(copy), "status": "done", **_facts(entry)}
                if console.verbose:
                    console.report(f"{name_of(source.path)} -> {copy}")
            if console.as_json:
                console.record({"input": source.path, **record})
            move_to(done)
    if not site.entries:
        raise VqError("no file can be shown in a browser, so no gallery was written")
    site.finish(title)
    _warn_of_what_visitors_get(site, console)
    _summarise(site, left_out, console)
    return 1 if left_out else 0


def _refuse_own_copies(sources: list[Source], site: Site) -> None:
    """Another input's copy could replace such a file before it is read."""
    pictures = site.pictures.resolve()
    for source in sources:
        if Path(source.path).resolve().is_relative_to(pictures):
            raise UsageError(f"{source.path} lies where the gallery puts its copies: name another -o")


def _add(
    site: Site, source: Source, given: Path | None, max_pixels: int, strip: bool
) -> tuple[Path, entries.Entry]:
    if source.problem or source.is_stream or source.relative is None:
        reason = "a pipe has no name to show" if source.is_stream else "it lies outside --root"
        raise VqError(source.problem or reason)
    data, places = read_input(source.path), Places(given, Path(source.path))
    entry = entries.examine(data, places, max_pixels)
    if strip:
        data = entries.stripped(data)
        entry = entries.examine(data, places, max_pixels)
    return site.add(source.path, source.relative, data, entry), entry


def _facts(entry: entries.Entry) -> dict[str, object]:
    size = {"width": entry.width, "height": entry.height, "frames": entry.frames, "bytes": entry.size_bytes}
    return {**size, "gps": entry.has_position}


def _warn_of_what_visitors_get(site: Site, console: Console) -> None:
    shown = site.entries_by_input()
    if placed := [path for path, entry in shown.items() if entry.has_position]:
        console.warn(
            f"visitors can read the GPS position in {counted(len(placed), 'file')} ({_some(placed)}): "
            "--strip leaves it out"
        )
    if tagged := [path for path, entry in shown.items() if entry.has_dicom_tags]:
        console.warn(
            f"visitors can read the DICOM tags in {counted(len(tagged), 'file')} ({_some(tagged)}), "
            "which may name a patient: --strip leaves them out"
        )
    for id in sorted({id for entry in shown.values() for id in entry.remembering}):
        console.warn(f"visitors can see the parts of its training pictures that codebook {id} remembers")
    if leftovers := site.leftovers():
        console.warn(
            f"the site also holds {counted(len(leftovers), 'file')} that this gallery does not use "
            f"({_some(list(map(str, leftovers)))})"
        )


def _summarise(site: Site, left_out: int, console: Console) -> None:
    size_bytes = sum(entry.size_bytes for entry in site.entries.values())
    others = f"; {left_out:,} left out" if left_out else ""
    console.report(
        f"{site.index}: {counted(len(site.entries), 'picture')}, {counted(size_bytes, 'byte')}{others}"
    )
    server = f"python3 -m http.server --bind 127.0.0.1 --directory {shlex.quote(str(site.folder))}"
    console.report(f"To see it, run `{server}` and open http://127.0.0.1:8000/")


def _some(paths: list[str]) -> str:
    return ", ".join(paths[:MOST_NAMED]) + (", ..." if len(paths) > MOST_NAMED else "")
