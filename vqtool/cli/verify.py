"""`vqtool verify`."""

import os

import click

from vqtool.batch.inputs import Inputs, Selection
from vqtool.batch.jobs.search import CodebookSearch
from vqtool.batch.outcomes import Outcome
from vqtool.batch.pairs import plan_pairs
from vqtool.batch.plan import Plan, plan_reading
from vqtool.cli import batches, options, searches
from vqtool.cli.console import Console
from vqtool.cli.tally import Tally
from vqtool.cli.values import Location, Positive, Whole
from vqtool.cli.wording import decibels, name_of, passed_over
from vqtool.codec.settings import ReadSettings


@click.command()
@options.inputs("FILES...")
@options.codebook_place
@click.option(
    "--against", metavar="ORIGINALS", type=Location(), help="The picture or folder that was encoded."
)
@click.option("--max-error", type=Whole(0), help="Fail if a sample is further than N from the original.")
@click.option("--psnr", type=Positive(), metavar="DB", help="Fail below this PSNR.")
@options.bits
@options.reading
@options.jobs
@options.scheduler
@options.reporting
def verify(
    selection: Selection,
    codebook: str | None,
    against: str | None,
    max_error: int | None,
    psnr: float | None,
    bits: int | None,
    reading: ReadSettings,
    jobs: int | None,
    scheduler: str | None,
    console: Console,
) -> int:
    """Decode and check .vqz files, writing nothing.

    With --against, each is compared with its original, and an original that has no .vqz is a failure.
    Add --max-error 0 to fail unless the samples are the same. A file is called exact only if its frames,
    depth and metadata are too, and a warning names whatever would be lost with its original.
    One that was encoded with --reversible must give its original's very bytes.
    """
    from vqtool.batch.jobs.verify import VerifyJob

    if against is None and (max_error is not None or psnr is not None):
        raise click.UsageError("--max-error and --psnr need originals to compare with: give --against")
    search = CodebookSearch.of(codebook, on_cluster=scheduler is not None)
    inputs = searches.find_packed(selection if against is None else selection._replace(include=()))
    plan = (
        plan_reading(inputs)
        if against is None
        else _plan_against(inputs, against, selection, scheduler, console)
    )
    job = VerifyJob(search, reading, bits, max_error, psnr)
    tally = Tally(console, _describe if console.verbose or inputs.is_one_file or against else None)
    return batches.run_batch(
        "verifying", inputs, plan, job, tally, batches.workers_for(inputs, jobs, scheduler)
    )


def _plan_against(
    inputs: Inputs, against: str, selection: Selection, scheduler: str | None, console: Console
) -> Plan:
    wanted = Selection([against], include=selection.include, exclude=selection.exclude)
    if keeping := searches.kept_among(inputs):
        # An archive may lie within its originals' folder, or be that folder.
        archive = inputs.sources[0].folder or inputs.sources[0].base or os.curdir
        originals = searches.find_everything(wanted, archive, console)
    else:
        originals = searches.find_images(wanted)
    if originals.sources[0].is_stream and (
        scheduler or not inputs.is_one_file or against == inputs.sources[0].path
    ):
        raise click.UsageError(
            "an original can come through a pipe only for one file, verified on this machine"
        )
    for kind in (searches.VQZ, searches.VQB):
        del originals.passed_over[kind]
    if originals.passed_over and not keeping:
        console.note(f"{against}: no .vqz holds the {passed_over(originals.passed_over)}")
    return plan_pairs(inputs, originals, against, keeping)


def _describe(outcome: Outcome) -> str:
    name, facts = name_of(outcome.input or ""), outcome.facts
    if "original" not in facts:
        return f"{name}: sound"
    error = f", max error {facts['max_error']}" if facts["max_error"] else ""
    same = "the same bytes" if facts.get("same_bytes") else "the same samples"
    verdict = same if facts["psnr"] is None and outcome.warnings else decibels(facts["psnr"])
    return f"{name}: {verdict}{error}, against {name_of(facts['original'])}"
