"""The README's two figures."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import vqtool
from scripts.benchmarks.rig.pictures import load, setting_near
from vqtool.bench.coder import Coder, Subject
from vqtool.bench.plot import rate_distortion
from vqtool.bench.summary import Summary
from vqtool.codec.fidelity import compare
from vqtool.images.picture import Samples
from vqtool.metrics.ssimulacra2 import ssimulacra2


class Crop(NamedTuple):
    title: str
    picture: str
    down: float
    across: float
    """Its centre, as shares of the height and the width."""


FOLDER = Path(__file__).resolve().parents[3] / "docs" / "figures"
CROPS = (
    Crop("skin", "kodim04", 0.52, 0.5),
    Crop("sky", "kodim16", 0.22, 0.55),
    Crop("foliage", "kodim13", 0.3, 0.72),
    Crop("red edges", "kodim02", 0.5, 0.68),
)
CROP_BPP = 0.5
CROP_SIDE = 210
DPI, CAPTION_PIXELS, GAP_PIXELS = 100, 40, 6


def draw_curves(summary: Summary, coders: Sequence[Coder]) -> None:
    title = f"Kodak, mean of {len(summary.measurements)} photographs"
    _place("rate-distortion.png").write_bytes(rate_distortion(summary, coders, title))


def draw_crops(folder: Path, peer: Coder) -> None:
    """Parts of the pictures in `folder`, pixel for pixel. vqtool's file is no larger than the peer's."""
    crops = [crop for crop in CROPS if (folder / f"{crop.picture}.png").exists()]
    width, height = len(crops) * (CROP_SIDE + GAP_PIXELS) - GAP_PIXELS, 3 * (CROP_SIDE + CAPTION_PIXELS)
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)
    for column, crop in enumerate(crops):
        for row, (caption, samples) in enumerate(_panels(load(folder / f"{crop.picture}.png"), crop, peer)):
            left, bottom = column * (CROP_SIDE + GAP_PIXELS), (2 - row) * (CROP_SIDE + CAPTION_PIXELS)
            figure.figimage(_cropped(samples, crop), left, bottom)
            centre, above = (left + CROP_SIDE / 2) / width, (bottom + CROP_SIDE + 3) / height
            figure.text(centre, above, caption, ha="center", va="bottom", fontsize=9)
    figure.savefig(_place("equal-size.png"), dpi=DPI)


def _panels(subject: Subject, crop: Crop, peer: Coder) -> Iterator[tuple[str, Samples]]:
    yield f"original: {crop.title}", subject.samples
    theirs = peer.encode(subject, setting_near(peer, subject, CROP_BPP))
    ours = vqtool.encode(subject.picture, size=len(theirs), tune="eye")
    for label, file, decoded in (
        ("vqtool", ours, vqtool.decode_picture(ours).samples),
        (peer.label, theirs, peer.decode(subject, theirs)),
    ):
        score = ssimulacra2(subject.samples, decoded, subject.peak)
        psnr = compare(subject.samples, decoded, subject.peak).psnr
        yield f"{label}, {len(file):,} bytes\nscore {score:.1f}, {psnr:.1f} dB", decoded


def _cropped(samples: Samples, crop: Crop) -> Samples:
    top = max(0, round(samples.shape[0] * crop.down) - CROP_SIDE // 2)
    left = max(0, round(samples.shape[1] * crop.across) - CROP_SIDE // 2)
    return samples[top : top + CROP_SIDE, left : left + CROP_SIDE]


def _place(name: str) -> Path:
    FOLDER.mkdir(parents=True, exist_ok=True)
    print(f"drawing docs/figures/{name}\n", flush=True)
    return FOLDER / name
