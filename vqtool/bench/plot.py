"""The rate-distortion plot. It needs matplotlib, from the extra `plot`."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vqtool.bench.coder import Coder
from vqtool.bench.own import Own
from vqtool.bench.summary import Summary

RATES = np.geomspace(1 / 32, 32, 161).tolist()
DOTS_PER_INCH = 110


def rate_distortion(summary: Summary, coders: Sequence[Coder], title: str, format: str = "png") -> bytes:
    """Each codec's mean quality, over the rates that it reached on every picture."""
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for coder in coders:
        if summary.curves(coder.name):
            _draw(axes, summary, coder)
    quality = ", ".join(filter(None, [summary.metric.label, summary.metric.unit]))
    axes.set(title=title, xlabel="bits per pixel, whole file", ylabel=quality)
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    file = io.BytesIO()
    figure.savefig(file, format=format, dpi=DOTS_PER_INCH)
    return file.getvalue()


def _draw(axes: Axes, summary: Summary, coder: Coder) -> None:
    means = {bpp: mean for bpp in RATES if (mean := summary.quality_at(coder.name, bpp)) is not None}
    if len(means) > 1:
        style = "-" if isinstance(coder, Own) else "--"
        axes.plot(list(means), list(means.values()), style, label=coder.label)
        return
    curves = summary.curves(coder.name)
    rates = [point.bpp for curve in curves for point in curve.points]
    axes.plot(
        rates, [each for curve in curves for each in curve.qualities], ".", label=f"{coder.label}, each file"
    )
