"""Draws curves and pictures into `docs/figures/`, as small PNG files."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from scripts.papers.measure import Pixels

FIGURES = Path(__file__).resolve().parents[2] / "docs" / "figures"
DPI = 100
PALETTE_SIZE = 64
MOST_MARKERS = 24


@dataclass(frozen=True)
class Curve:
    label: str
    points: Sequence[tuple[float, float]]
    dashed: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    curves: Sequence[Curve]
    x_label: str = "bits per pixel"
    y_label: str = "PSNR, dB"


def plot(name: str, panels: Sequence[Panel]) -> None:
    """Panels of curves, side by side."""
    figure = Figure(figsize=(max(5.6, 3.8 * len(panels)), 3.6), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for curve in panel.curves:
            marker = "o" if len(curve.points) <= MOST_MARKERS else ""
            line = "--" if curve.dashed else "-"
            axes.plot(*zip(*curve.points, strict=True), line + marker, label=curve.label, markersize=3)
        axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    save(name, figure)


def show(name: str, pictures: Mapping[str, Pixels]) -> None:
    """8-bit grey pictures side by side, each under its caption, all as wide as the widest."""
    height, width = max(pixels.shape for pixels in pictures.values())
    figure = Figure(figsize=((width + 8) * len(pictures) / DPI, (height + 32) / DPI), layout="constrained")
    panels = figure.subplots(1, len(pictures), squeeze=False)[0]
    for axes, (caption, pixels) in zip(panels, pictures.items(), strict=True):
        axes.imshow(pixels, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        axes.set_title(caption, fontsize=9)
        axes.set_axis_off()
    save(name, figure)


def save(name: str, figure: Figure) -> None:
    """Write `docs/figures/NAME.png`, with a palette to keep it small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DPI)
    FIGURES.mkdir(parents=True, exist_ok=True)
    with Image.open(drawn) as image:
        paletted = image.convert("RGB").quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
    paletted.save(FIGURES / f"{name}.png", optimize=True)
    print(f"drew docs/figures/{name}.png\n", flush=True)
