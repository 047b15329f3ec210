"""`vqtool info`. It loads neither numpy nor Pillow, unless it is to draw."""

from pathlib import Path

import click

from vqtool.batch.inputs import Selection, Source
from vqtool.batch.outcomes import Outcome, State, failure
from vqtool.batch.streams import opened_input
from vqtool.cli import options, searches
from vqtool.cli.console import Console
from vqtool.cli.details import codebook_lines, picture_lines
from vqtool.cli.tally import Tally
from vqtool.cli.values import Location
from vqtool.cli.wording import name_of
from vqtool.codec.decoding.details import describe_file
from vqtool.errors import VqError
from vqtool.images.kinds import OUTPUT_FORMATS, format_of_extension


@click.command()
@options.inputs("FILES...")
@click.option(
    "--picture",
    metavar="OUT.png",
    type=Location(),
    help="Draw a .vqz's bytes by layer, or a codebook's templates or codewords.",
)
@options.reporting
def info(selection: Selection, picture: str | None, console: Console) -> int:
    """Describe .vqz files (where their bits went) and .vqb codebooks. Nothing is decoded."""
    sources = searches.find(selection, {searches.VQZ, searches.VQB}, ".vqz or .vqb file").sources
    if picture is not None:
        _prepare_to_draw(picture, sources, console)
    tally = Tally(console, None)
    for source in sources:
        try:
            if source.problem:
                raise VqError(source.problem)
            with opened_input(source.path, source.is_stream) as file:
                details = describe_file(file)
                if picture is not None:
                    file.seek(0)
                    _draw(file.read(), picture)
        except (VqError, OSError, MemoryError) as error:
            tally.add(failure(source.path, error))
            continue
        if not console.as_json:
            if tally.counts[State.DONE]:
                console.report()
            console.report(name_of(source.path), heading=True)
            for line in (
                codebook_lines(details, console.verbose)
                if details["kind"] == "vqb"
                else picture_lines(details)
            ):
                console.report(line)
        tally.add(Outcome(source.path, None, State.DONE, facts=details))
    return tally.exit_status


def _prepare_to_draw(picture: str, sources: list[Source], console: Console) -> None:
    from vqtool.batch import outputs

    if len(sources) > 1:
        raise click.UsageError(f"--picture draws one file, and there are {len(sources)}")
    outputs.prepare_named(picture, outputs.Protected([sources[0].path]))
    if not format_of_extension(Path(picture).suffix):
        outputs.refuse_extension(picture, OUTPUT_FORMATS)
    if outputs.is_standard_output(picture):
        console.reserve_output()


def _draw(data: bytes, picture: str) -> None:
    from vqtool.batch.outputs import write_named
    from vqtool.cli.drawing import draw

    write_named(picture, draw(data, picture))
