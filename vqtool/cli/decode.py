"""`vqtool decode`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from vqtool.batch.folders import mirrored
from vqtool.batch.inputs import Inputs, Selection
from vqtool.batch.jobs.search import CodebookSearch
from vqtool.batch.outcomes import Outcome
from vqtool.batch.outputs import is_standard_output
from vqtool.batch.plan import Destination, named_file, plan_writing
from vqtool.batch.tasks import Existing
from vqtool.cli import batches, options, searches
from vqtool.cli.console import Console
from vqtool.cli.tally import Tally
from vqtool.cli.values import FormatName, Rectangle, Sides, Whole
from vqtool.cli.wording import arrow, counted, frames_of
from vqtool.codec.settings import DecodeSettings
from vqtool.formats.kept import Original
from vqtool.images.kinds import OUTPUT_FORMATS, READABLE_EXTENSIONS, format_of_extension, output_format


def _settings(reduce: int, fit: tuple[int, int] | None, **others: Any) -> DecodeSettings:
    options.at_most_one(reduce=reduce or None, fit=fit)
    return DecodeSettings(reduce=reduce, fit=fit, **others)


@click.command()
@options.inputs("FILES...")
@options.output("A file for one picture, else a folder; - is standard output.")
@options.codebook_place
@click.option(
    "--format", type=FormatName(), help=f"{', '.join(OUTPUT_FORMATS)} (default: as -o ends, or png)."
)
@click.option(
    "-q",
    "--quality",
    type=Whole(0, 100),
    metavar="0..100",
    help="Of jpeg (default: 95), avif (90) or webp (lossless).",
)
@click.option("--compact", is_flag=True, help="Write bilevel where the picture is, and compress more.")
@options.bundle(
    "settings",
    _settings,
    layers=click.option("--layers", type=Whole(1), help="Use only the first N layers."),
    reduce=click.option("--reduce", type=Whole(0), default=0, metavar="K", help="Give 1/2^K of each side."),
    fit=click.option("--fit", type=Sides(), help="Scale down to fit this size, such as 640x480."),
    region=click.option("--region", type=Rectangle(), help="Give only this part, in full-size pixels."),
    frame=click.option("--frame", type=Whole(0), help="Give only this frame of a stack, counting from 0."),
    strip=click.option("--strip", is_flag=True, help="Convert to sRGB, and drop the profile and metadata."),
    partial=click.option("--partial", is_flag=True, help="Decode the sound parts of a cut or damaged file."),
    max_pixels=options.max_pixels,
)
@options.force
@click.option("--update", is_flag=True, help="Write only the pictures that are missing.")
@options.jobs
@options.scheduler
@options.reporting
def decode(
    selection: Selection,
    output: str | None,
    codebook: str | None,
    format: str | None,
    quality: int | None,
    compact: bool,
    settings: DecodeSettings,
    force: bool,
    update: bool,
    jobs: int | None,
    scheduler: str | None,
    console: Console,
) -> int:
    """Restore pictures from .vqz files.

    FILES are files, pipes, folders (searched recursively) or - for standard input. Without -o, a.vqz
    becomes a.png beside it, or a.tiff if it is a stack.
    One that was encoded with --reversible gives its file back, unless --format,
    another extension in -o or a flag such as --reduce asks for a picture.
    """
    from vqtool.batch.jobs.decode import PNG, DecodeJob, extension_for

    extension = None if format is None else _extension_of(format)
    job = DecodeJob(
        settings, CodebookSearch.of(codebook, on_cluster=scheduler is not None), extension, compact, quality
    )
    searches.refuse_output_as_input(selection, output, READABLE_EXTENSIONS)
    inputs = searches.find_packed(selection, output)
    file = named_file(inputs, output)
    if is_standard_output(file):
        console.reserve_output()
    keeping = searches.kept_among(inputs)
    if file and not (extension or keeping or inputs.sources[0].is_stream):
        extension_for(file)  # a name that stands for no format is refused before any work
    if quality is not None:
        _check_takes_quality(extension or Path(file or "").suffix)
    if job.changes_picture and not inputs.is_one_file:
        inputs = _pictures_among(inputs, keeping)
    destination = Destination(
        output,
        extension or PNG,
        batches.existing(force, update, Existing.KEEP),
        job.rename,
    )
    plan = plan_writing(inputs, destination, codebook, selection.files_from)
    tally = Tally(console, _describe if console.verbose or inputs.is_one_file else None)
    with mirrored(inputs.folders if keeping and not job.changes_picture else (), output, tally.add):
        return batches.run_batch(
            "decoding", inputs, plan, job, tally, batches.workers_for(inputs, jobs, scheduler)
        )


def _check_takes_quality(extension: str) -> None:
    format = format_of_extension(extension)
    if not (format and format.takes_quality):
        raise click.UsageError(
            "-q is for jpeg, webp and avif: choose one with --format, or by the name in -o"
        )


def _pictures_among(inputs: Inputs, keeping: Mapping[str, Original]) -> Inputs:
    """Without the sidecars and videos that a search of an archive found."""
    others = {
        each.path
        for each in inputs.sources
        if each.folder and each.path in keeping and not keeping[each.path].format
    }
    inputs.passed_over.update("with no picture" for _ in others)
    return inputs._replace(sources=[each for each in inputs.sources if each.path not in others])


def _extension_of(format: str) -> str:
    """As the user spelt it, since `tif` and `tiff` are both in use. Few call a file `.dicom`."""
    if format.lower() == output_format(format).name == "dicom":
        return output_format(format).extension
    return "." + format.lower().removeprefix(".")


def _describe(outcome: Outcome) -> str:
    facts = outcome.facts
    if "restored" in facts:
        return f"{arrow(outcome)}: restored, {counted(facts['bytes'], 'byte')}"
    frames = "".join(f"{count}, the first " for count in frames_of(facts))
    return f"{arrow(outcome)}: {frames}{facts['width']}×{facts['height']}, {counted(facts['bytes'], 'byte')}"
