"""`vqtool trim`."""

import click

from vqtool.batch.inputs import Selection
from vqtool.batch.jobs.search import CodebookSearch
from vqtool.batch.jobs.trim import TrimJob
from vqtool.batch.outcomes import Outcome
from vqtool.batch.outputs import is_standard_output
from vqtool.batch.plan import Destination, named_file, plan_writing
from vqtool.batch.tasks import Existing
from vqtool.cli import batches, options, searches
from vqtool.cli.console import Console
from vqtool.cli.tally import Tally
from vqtool.cli.values import Size, Whole
from vqtool.cli.wording import arrow, counted, rate
from vqtool.codec.settings import TrimSettings


def _settings(layers: int | None, size: int | None, strip: bool) -> TrimSettings:
    options.at_most_one(layers=layers, size=size)
    if layers is None and size is None and not strip:
        raise click.UsageError("say how much to keep, with --layers or --size, or give --strip")
    return TrimSettings(layers=layers, size=size, strip=strip)


@click.command()
@options.inputs("FILES...")
@options.output("A file for one input, else a folder; - is standard output.", required=True)
@options.bundle(
    "settings",
    _settings,
    layers=click.option("--layers", type=Whole(1), help="Keep the first N layers."),
    size=click.option("--size", type=Size(), help="Keep as much as fits in this many bytes, such as 4k."),
    strip=click.option("--strip", is_flag=True, help="Drop all metadata but what describes the colours."),
)
@options.codebook_place
@options.codebook_dir
@options.no_copy_codebook
@options.force
@click.option("--update", is_flag=True, help="Replace an output whose input is newer, and skip the rest.")
@options.jobs
@options.reporting
def trim(
    selection: Selection,
    output: str,
    settings: TrimSettings,
    codebook: str | None,
    codebook_dir: str | None,
    no_copy_codebook: bool,
    force: bool,
    update: bool,
    jobs: int | None,
    console: Console,
) -> int:
    """Make a .vqz smaller by dropping its end, or its metadata.

    Nothing is encoded again, and the result is a complete file.
    """
    from vqtool.batch.copies import CodebookKeeper

    options.at_most_one(codebook_dir=codebook_dir, no_copy_codebook=no_copy_codebook)
    given = CodebookSearch.of(codebook).given
    inputs = searches.find_packed(selection, output)
    if is_standard_output(named_file(inputs, output)):
        console.reserve_output()
    destination = Destination(output, searches.VQZ, batches.existing(force, update, Existing.REFRESH))
    plan = plan_writing(inputs, destination, codebook, selection.files_from)
    tally = Tally(console, _describe if console.verbose or inputs.is_one_file else None)
    keeper = None if no_copy_codebook else CodebookKeeper(given, codebook_dir)
    workers = batches.workers_for(inputs, jobs, None)
    return batches.run_batch("trimming", inputs, plan, TrimJob(settings), tally, workers, keeper)


def _describe(outcome: Outcome) -> str:
    return f"{arrow(outcome)}: {counted(outcome.facts['layers'], 'layer')}, {rate(outcome.facts)}"
