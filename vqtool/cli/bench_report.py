"""What `vqtool bench` prints: a line or a JSON object for each picture, and the table of means."""

from dataclasses import asdict

from vqtool.bench.comparison import Comparison
from vqtool.bench.measuring import Measurement
from vqtool.bench.summary import Summary
from vqtool.cli.console import Console
from vqtool.cli.wording import counted, table

NO_FIGURE = "-"


def line(measurement: Measurement, comparison: Comparison) -> str:
    rates = {each.label: measurement.bd_rate(comparison.own.name, each.name) for each in comparison.anchors}
    return ", ".join(f"{_percent(rate)} against {label}" for label, rate in rates.items()) or "measured"


def record(measurement: Measurement, comparison: Comparison) -> dict[str, object]:
    codecs = {
        name: {
            "points": [asdict(point) for point in sweep.points],
            "outer_points": [asdict(point) for point in sweep.outer_points],
            **asdict(measurement.times[name]),
        }
        for name, sweep in measurement.sweeps.items()
    }
    fields: dict[str, object] = {
        "scheme": comparison.scheme,
        "metric": comparison.metric.name,
        "pixels": measurement.pixels,
        "bd_rate": {
            each.name: measurement.bd_rate(comparison.own.name, each.name) for each in comparison.anchors
        },
        "codecs": codecs,
        "left_out": measurement.left_out,
    }
    if trained := comparison.trained:
        pays_after = comparison.pays_after(Summary([measurement], comparison.metric))
        fields["codebook"] = {"id": trained.id, "bytes": len(trained.data), "pays_after": pays_after}
    return fields


def report(summary: Summary, comparison: Comparison, console: Console) -> None:
    metric = summary.metric
    pixels = sum(each.pixels for each in summary.measurements)
    console.report(
        f"{counted(len(summary.measurements), 'picture')}, {counted(pixels, 'pixel')}", heading=True
    )
    header = [
        "codec",
        *(f"{bpp:g} bpp" for bpp in metric.reported_bpp),
        "MS-SSIM",
        "BD-rate",
        "encode",
        "decode",
    ]
    for text in table([header, *_rows(summary, comparison)], "<" + ">" * (len(header) - 1)):
        console.report(text)
    console.report(
        f"{metric.label} is the mean at each size. "
        f"MS-SSIM and times (one thread) are near {metric.typical_bpp:g} bpp."
    )
    console.report(
        f"BD-rate is vqtool's size against that codec's at equal {metric.label}: negative is smaller."
    )
    for text in _remarks(summary, comparison):
        console.report(text)


def _rows(summary: Summary, comparison: Comparison) -> list[list[str]]:
    rows, metric = [], summary.metric
    template = f"{{:.2f}} {metric.unit}".rstrip()
    for coder in (coder for coder in comparison.coders if summary.curves(coder.name)):
        times = summary.times(coder.name)
        rows.append(
            [
                coder.label,
                *(_figure(summary.quality_at(coder.name, bpp), template) for bpp in metric.reported_bpp),
                _figure(summary.ms_ssim(coder.name), "{:.4f}"),
                "" if coder is comparison.own else _percent(summary.bd_rate(comparison.own.name, coder.name)),
                *(f"{1000 * seconds:,.1f} ms" for seconds in (times.encode_seconds, times.decode_seconds)),
            ]
        )
    return rows


def _remarks(summary: Summary, comparison: Comparison) -> list[str]:
    """Which pictures a figure leaves out, and what a trained codebook costs."""
    remarks = []
    for coder in comparison.anchors:
        reasons = [each.left_out[coder.name] for each in summary.measurements if coder.name in each.left_out]
        for reason in dict.fromkeys(reasons):
            remarks.append(
                f"{coder.label} is left out for {counted(reasons.count(reason), 'picture')}: {reason}."
            )
        unknown = [each.bd_rate(comparison.own.name, coder.name) for each in summary.measurements].count(None)
        if apart := unknown - len(reasons):
            remarks.append(
                f"{coder.label} has no BD-rate for {counted(apart, 'picture')}: "
                f"the curves share no {summary.metric.label}."
            )
    if trained := comparison.trained:
        size = f"The codebook's {counted(len(trained.data), 'byte')} are not counted above"
        built_in = comparison.built_in
        if built_in is None or summary.bd_rate(comparison.own.name, built_in.name) is None:
            remarks.append(f"{size}.")
        elif pictures := comparison.pays_after(summary):
            remarks.append(f"{size}. It has paid for them after {counted(pictures, 'picture')}.")
        else:
            remarks.append(
                f"{size}. It never pays for them: the built-in one does as well on these pictures."
            )
    return remarks


def _percent(value: float | None) -> str:
    return _figure(value, "{:+.1f}%")


def _figure(value: float | None, template: str) -> str:
    return NO_FIGURE if value is None else template.format(value)
