"""`vqtool bench`."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vqtool.batch import outputs, resources
from vqtool.batch.attempts import collected_warnings
from vqtool.batch.inputs import Selection, Source
from vqtool.batch.outcomes import cause_of
from vqtool.batch.streams import read_input
from vqtool.bench.metric import METRICS, PSNR
from vqtool.cli import options, searches
from vqtool.cli.console import Console
from vqtool.cli.values import Location, Whole
from vqtool.cli.wording import counted, name_of, passed_over
from vqtool.codec.codebooks import vqb_files
from vqtool.codec.settings import EncodeSettings, ReadSettings
from vqtool.errors import VqError

if TYPE_CHECKING:
    from vqtool.bench.comparison import Comparison
    from vqtool.bench.measuring import Measurement
    from vqtool.bench.summary import Summary

PLOT_FORMATS = ("png", "svg", "pdf")


@click.command()
@options.inputs("IMAGES...")
@options.codebook
@options.bundle(
    "settings",
    EncodeSettings,
    scheme=options.scheme,
    params=options.params,
    effort=options.effort,
    bits=options.bits,
)
@click.option(
    "--metric",
    type=click.Choice(list(METRICS)),
    default=PSNR.name,
    help="The measure of quality (default: psnr).",
)
@click.option(
    "--against",
    metavar="PEERS",
    help="Any of jpeg,webp,avif,jpeg2000,jpegxl, or none (default: all, but for PSNR not jpegxl).",
)
@click.option("--plot", metavar="OUT", type=Location(), help="Draw quality against rate, as PNG, SVG or PDF.")
@click.option(
    "--repeats", type=Whole(1), default=3, help="Take the median of this many timings (default: 3)."
)
@options.reading
@click.option("-f", "--force", is_flag=True, expose_value=False, help="Not needed: OUT is always replaced.")
@options.jobs
@options.reporting
def bench(
    selection: Selection,
    codebook: str | None,
    settings: EncodeSettings,
    metric: str,
    against: str | None,
    plot: str | None,
    repeats: int,
    reading: ReadSettings,
    jobs: int | None,
    console: Console,
) -> int:
    """Compare vqtool with other codecs on your own pictures.

    Each codec makes real files: from about 0.15 to 1.5 bits per pixel for PSNR, and with scores from about 50
    to 90 for SSIMULACRA 2. BD-rate is how much vqtool's differ in size at equal quality: negative is smaller.
    Times are taken on one thread.
    """
    from vqtool.bench.comparison import Comparison, find_peers
    from vqtool.bench.summary import Summary
    from vqtool.cli import bench_report

    peers = find_peers(against, METRICS[metric])
    if codebook is not None:
        settings = replace(settings, codebook=vqb_files.load(Path(codebook)))
    comparison = Comparison(settings, peers, METRICS[metric], repeats, jobs or resources.cores())
    inputs = searches.find_images(selection)
    if plot is not None:
        read = [*(source.path for source in inputs.sources), *filter(None, [selection.files_from])]
        _prepare_plot(plot, outputs.Protected(read, codebook), console)

    measurements = []
    with console.progress("measuring", len(inputs.sources)) as move_to:
        for done, source in enumerate(inputs.sources, 1):
            if measurement := _measure(source, comparison, reading, console):
                measurements.append(measurement)
            move_to(done)
    summary = Summary(measurements, comparison.metric)
    if measurements:
        bench_report.report(summary, comparison, console)
    if measurements and plot is not None:
        _draw(plot, summary, comparison)
    if inputs.passed_over:
        console.report(passed_over(inputs.passed_over))
    return 0 if len(measurements) == len(inputs.sources) else 1


def _prepare_plot(plot: str, protected: outputs.Protected, console: Console) -> None:
    if find_spec("matplotlib") is None:
        raise VqError("--plot needs matplotlib: install vqtool with its extra `plot`")
    outputs.prepare_named(plot, protected)
    if Path(plot).suffix[1:].lower() not in PLOT_FORMATS:
        outputs.refuse_extension(plot, PLOT_FORMATS)
    if outputs.is_standard_output(plot):
        console.reserve_output()


def _draw(plot: str, summary: Summary, comparison: Comparison) -> None:
    from vqtool.bench.plot import rate_distortion

    extension = Path(plot).suffix[1:].lower()
    title = f"Mean of {counted(len(summary.measurements), 'picture')}"
    format = extension if extension in PLOT_FORMATS else "png"
    outputs.write_named(plot, rate_distortion(summary, comparison.coders, title, format))


def _measure(
    source: Source, comparison: Comparison, reading: ReadSettings, console: Console
) -> Measurement | None:
    """Reports the picture's own results, or why it has none."""
    from vqtool.cli import bench_report
    from vqtool.codec.sources import load_picture

    name = name_of(source.path)
    try:
        if source.problem:
            raise VqError(source.problem)
        with collected_warnings():
            picture = load_picture(read_input(source.path) if source.is_stream else source.path, reading)
            measurement = comparison.measure(picture)
    except (VqError, OSError, MemoryError) as error:
        console.error(f"{name}: {cause_of(error)}")
        if console.as_json:
            console.record({"input": source.path, "error": cause_of(error)})
        return None
    if picture.has_alpha:
        picture = picture.with_warning("only its colours are measured, not its alpha")
    for warning in picture.warnings:
        console.warn(f"{name}: {warning}")
    if console.as_json:
        console.record({"input": source.path, **bench_report.record(measurement, comparison)})
    elif console.verbose:
        console.report(f"{name}: {bench_report.line(measurement, comparison)}")
    return measurement
