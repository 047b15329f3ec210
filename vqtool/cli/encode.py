"""`vqtool encode`."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from vqtool.batch.folders import mirrored
from vqtool.batch.inputs import Selection, Source
from vqtool.batch.kept_names import kept_path
from vqtool.batch.outcomes import Outcome
from vqtool.batch.outputs import is_standard_output
from vqtool.batch.plan import Destination, named_file, plan_writing
from vqtool.batch.tasks import Existing
from vqtool.batch.updates import keeps_unchanged
from vqtool.cli import batches, options, searches
from vqtool.cli.console import Console
from vqtool.cli.tally import Tally
from vqtool.cli.values import Positive, Quality, Size, Whole
from vqtool.cli.wording import arrow, counted, decibels, frames_of, rate
from vqtool.codec.codebooks import vqb_files
from vqtool.codec.settings import TUNES, EncodeSettings, ReadSettings, against_reversible
from vqtool.images.kinds import format_of_extension


def _settings(**values: Any) -> EncodeSettings:
    options.at_most_one(**{name: values[name] for name in ("quality", "bpp", "size", "psnr", "visual")})
    return EncodeSettings(**values)


@click.command()
@options.inputs("IMAGES...")
@options.output("A file for one picture, else a folder; - is standard output.")
@options.codebook
@options.bundle(
    "settings",
    _settings,
    scheme=options.scheme,
    params=options.params,
    effort=options.effort,
    quality=click.option(
        "-q", "--quality", type=Quality(), help="Higher is better and larger (trellis's default: 70)."
    ),
    bpp=click.option("--bpp", type=Positive(), help="At most X bits per pixel, over the whole file."),
    size=click.option("--size", type=Size(), help="At most this many bytes, such as 20k or 16KiB."),
    psnr=click.option("--psnr", type=Positive(), metavar="DB", help="At least this PSNR."),
    visual=click.option(
        "--visual", type=Quality(), help="At least this SSIMULACRA 2 score: 70 is good, 90 looks the same."
    ),
    tune=click.option(
        "--tune", type=click.Choice(TUNES), help="What the bytes are spent on (psnr, or eye with --visual)."
    ),
    max_error=click.option(
        "--max-error", type=Whole(0, 65535), help="Keep every sample within N; 0 is lossless."
    ),
    strip=click.option("--strip", is_flag=True, help="Convert to sRGB, and drop the profile and metadata."),
    bits=options.bits,
    embed_codebook=click.option("--embed-codebook", is_flag=True, help="Put the codebook inside each file."),
)
@click.option("--reversible", is_flag=True, help="Keep every file byte for byte, as NAME.EXT.vqz.")
@options.codebook_dir
@options.no_copy_codebook
@options.reading
@options.force
@click.option("--update", is_flag=True, help="Replace a .vqz whose picture is newer, and skip the rest.")
@options.jobs
@options.scheduler
@options.reporting
def encode(
    selection: Selection,
    output: str | None,
    codebook: str | None,
    settings: EncodeSettings,
    reversible: bool,
    codebook_dir: str | None,
    no_copy_codebook: bool,
    reading: ReadSettings,
    force: bool,
    update: bool,
    jobs: int | None,
    scheduler: str | None,
    console: Console,
) -> int:
    """Compress pictures to .vqz files.

    IMAGES are files, pipes, folders (searched recursively) or - for standard input. Without -o, a.png
    becomes a.vqz beside it. One of -q, --bpp, --size, --psnr and --visual sets the rate. Without -s, each
    picture is coded in the way that suits it. The pages of a TIFF go into one file, as a stack.

    With --reversible any file is taken, a JPEG shrinks by a third, and decode gives the same bytes back.
    """
    from vqtool.batch.copies import CodebookKeeper
    from vqtool.batch.jobs.encode import EncodeJob
    from vqtool.codec.codebooks import models

    embeds = settings.embed_codebook
    if reversible:
        _refuse_changes(settings, reading, codebook=codebook, codebook_dir=codebook_dir)
    options.at_most_one(embed_codebook=embeds, codebook_dir=codebook_dir, no_copy_codebook=no_copy_codebook)
    if codebook is not None:
        settings = replace(settings, codebook=vqb_files.load(Path(codebook)))
    models.choose(settings)  # a wrong scheme or parameter is said once, and not for every file

    searches.refuse_output_as_input(selection, output, {searches.VQZ})
    inputs = (
        searches.find_everything(selection, output, console)
        if reversible
        else searches.find_images(selection, output)
    )
    file = named_file(inputs, output)
    if is_standard_output(file):
        console.reserve_output()
    destination = Destination(
        output,
        searches.VQZ,
        batches.existing(force, update, Existing.REFRESH),
    )
    if reversible:
        destination = destination._replace(rename=_kept_name, is_fresh=keeps_unchanged)
    plan = plan_writing(inputs, destination, codebook, selection.files_from)
    if output is not None and plan.task_count:
        _warn_of_misleading_name(output, file is not None, console)
    describes = console.verbose or (inputs.is_one_file and not console.quiet)
    workers = batches.workers_for(inputs, jobs, scheduler)
    if reversible:
        from vqtool.batch.jobs.keep import KeepJob

        tally: Tally = _KeptTally(console, _describe_kept if describes else None)
        with mirrored(inputs.folders, output, tally.add):
            return batches.run_batch(
                "encoding", inputs, plan, KeepJob(settings.effort, reading.max_pixels), tally, workers
            )
    tally = Tally(console, partial(_describe, console.verbose) if describes else None, should_shrink=True)
    job = EncodeJob(settings, reading, measure=console.as_json or tally.describe is not None)
    needs_copy = codebook is not None and not embeds and not no_copy_codebook
    keeper = CodebookKeeper(settings.codebook, codebook_dir) if needs_copy else None
    return batches.run_batch("encoding", inputs, plan, job, tally, workers, keeper)


def _refuse_changes(settings: EncodeSettings, reading: ReadSettings, **others: str | None) -> None:
    given = [*against_reversible(settings, reading), *(name for name, value in others.items() if value)]
    if given:
        flag = "--param" if given[0] == "params" else f"--{given[0].replace('_', '-')}"
        raise click.UsageError(f"--reversible keeps each file as it is, so it cannot go with {flag}")


def _kept_name(source: Source, path: str) -> str:
    return kept_path(path)


class _KeptTally(Tally):
    pngs = 0

    def add(self, outcome: Outcome) -> None:
        self.pngs += outcome.facts.get("kind") == "png"
        super().add(outcome)

    def sum_up_warnings(self) -> None:
        super().sum_up_warnings()
        if self.pngs and not self.console.as_json:
            self.console.report(
                f"{counted(self.pngs, 'PNG')} hardly shrank: --max-error 0 would save more, "
                "and keeps the samples but not the file"
            )


def _describe_kept(outcome: Outcome) -> str:
    size_bytes, original_bytes = outcome.facts["bytes"], outcome.input_bytes
    share = f", {size_bytes / original_bytes:.1%} of the original" if original_bytes else ""
    return f"{arrow(outcome)}: {counted(size_bytes, 'byte')}{share}"


def _warn_of_misleading_name(output: str, is_file: bool, console: Console) -> None:
    if is_file and (format := format_of_extension(Path(output).suffix)):
        console.warn(
            f"{output} will be a .vqz, not {format.name.upper()}: `vqtool decode` makes ordinary images"
        )
    elif not is_file and output.lower().endswith(searches.VQZ) and not os.path.lexists(output):
        console.warn(f"{output} will be a folder, since each picture gets a file of its own")


def _describe(verbose: bool, outcome: Outcome) -> str:
    facts = outcome.facts
    parts = [*frames_of(facts), rate(facts), decibels(facts["psnr"])]
    if "ssimulacra2" in facts and facts["psnr"] is not None:
        parts.append(f"SSIMULACRA 2 {facts['ssimulacra2']:.1f}")
    return f"{arrow(outcome)}: {', '.join(parts)}" + (f" ({facts['coded_with']})" if verbose else "")
