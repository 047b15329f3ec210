"""`vqtool train`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vqtool.batch import outputs, resources
from vqtool.batch.attempts import collected_warnings
from vqtool.batch.inputs import Inputs, Selection
from vqtool.batch.streams import read_input
from vqtool.cli import options, searches
from vqtool.cli.console import Console
from vqtool.cli.values import Whole
from vqtool.cli.wording import counted, name_of, passed_over, training_set
from vqtool.codec.codebooks import lookup
from vqtool.codec.decoding.details import describe_codebook
from vqtool.codec.settings import TUNES, ReadSettings, TrainSettings
from vqtool.errors import VqError

if TYPE_CHECKING:
    from vqtool.codec.training.train import Trained


@click.command()
@options.inputs("IMAGES...")
@options.output("The codebook to write, such as faces.vqb.", required=True)
@options.bundle(
    "settings",
    TrainSettings,
    scheme=options.scheme,
    params=options.params,
    effort=options.effort,
    remember=click.option(
        "--remember", is_flag=True, help="Also hold what the pictures share, such as a background."
    ),
    tune=click.option(
        "--tune", type=click.Choice(TUNES), help="What the codebook spends bytes on (default: psnr)."
    ),
    seed=click.option(
        "--seed", type=Whole(0), default=0, help="Picks the sample and the start (default: 0)."
    ),
    bits=options.bits,
)
@options.reading
@click.option("-f", "--force", is_flag=True, expose_value=False, help="Not needed: OUT is always replaced.")
@options.jobs
@options.reporting
def train(
    selection: Selection,
    output: str,
    settings: TrainSettings,
    reading: ReadSettings,
    jobs: int | None,
    console: Console,
) -> int:
    """Make a codebook for a collection of similar pictures, to use with `encode -c`.

    A large collection is sampled, so time and memory are bounded. A picture that cannot be read is
    named and skipped.
    """
    from vqtool.codec.training.train import trainer_for

    trainer_for(settings)
    inputs = searches.find_images(selection)
    read = [source.path for source in inputs.sources]
    outputs.prepare_named(output, outputs.Protected([*read, *filter(None, [selection.files_from])]))
    if not outputs.is_stream(output) and lookup.is_copy(Path(os.path.realpath(output))):
        raise VqError(f"the output {output} is a codebook's copy, which files may need: name another output")
    if outputs.is_standard_output(output):
        console.reserve_output()
    missing = [source for source in inputs.sources if source.problem]
    for source in missing:
        console.error(f"{name_of(source.path)}: {source.problem}")
    if len(missing) == len(inputs.sources):
        return 1

    trained, skipped = _train(inputs, replace(settings, threads=jobs or resources.cores()), reading, console)
    outputs.write_named(output, trained.codebook.data)
    _report(trained, output, skipped, console)
    if inputs.passed_over:
        console.report(passed_over(inputs.passed_over))
    return 1 if missing else 0


def _train(
    inputs: Inputs, settings: TrainSettings, reading: ReadSettings, console: Console
) -> tuple[Trained, list[str]]:
    from vqtool.codec.training.train import train_codebook

    skipped = []

    def skip(name: str, error: VqError) -> None:
        skipped.append(name)
        console.warn(f"{name}: skipped: {error}")

    sources = [
        read_input(each.path) if each.is_stream else each.path for each in inputs.sources if not each.problem
    ]
    with console.progress("reading") as move_to, collected_warnings() as warnings:
        trained = train_codebook(
            sources, settings, reading, skipped=skip, progress=lambda stage, share: move_to(share, stage)
        )
    for warning in dict.fromkeys(warnings):
        console.warn(warning)
    return trained, skipped


def _report(trained: Trained, output: str, skipped: list[str], console: Console) -> None:
    details, appraisal = describe_codebook(trained.codebook), trained.appraisal
    if console.as_json:
        highest = appraisal and appraisal.over_highest_effort
        judged = {
            "held_back": appraisal.pictures if appraisal else 0,
            "gain": appraisal.gain if appraisal else None,
            "pays_after": appraisal.pays_after if appraisal else None,
            "gain_over_effort_3": highest.gain if highest else None,
            "lossless_gain": (appraisal.lossless.gain if appraisal.lossless else 0) if appraisal else None,
            "lossless_pays_after": appraisal.lossless_pays_after if appraisal else None,
        }
        console.record({"output": output, **details, **judged, "skipped": skipped})
    else:
        console.report(
            f"{output}: {details['scheme']} codebook {details['id']}, {counted(details['bytes'], 'byte')}, "
            f"trained on {training_set(details)}"
        )
    if count := details["templates"]:
        console.report(
            f"It remembers {counted(count, 'template')}: parts of the pictures, for anyone to see."
        )
    for line in filter(None, (trained.report, trained.note)):
        console.report(line)
