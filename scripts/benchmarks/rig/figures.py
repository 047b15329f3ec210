"""The README's two figures."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from scripts.benchmarks.rig.pictures import setting_near
from vqtool.bench.coder import Coder, Subject
from vqtool.bench.own import Own
from vqtool.bench.plot import rate_distortion
from vqtool.bench.summary import Summary
from vqtool.codec.fidelity import compare
from vqtool.images.picture import Samples

FOLDER = Path(__file__).resolve().parents[3] / "docs" / "figures"
CROP_BPP = 0.25
CROP_SIDE = 220
CROP_CENTRE = (0.42, 0.3)
"""As shares of the height and the width."""
DPI, CAPTION_PIXELS, GAP_PIXELS = 100, 40, 6


def draw_curves(summary: Summary, coders: Sequence[Coder]) -> None:
    title = f"Kodak, mean of {len(summary.measurements)} photographs"
    _place("rate-distortion.png").write_bytes(rate_distortion(summary, coders, title))


def draw_crops(subject: Subject, own: Own, peers: Sequence[Coder]) -> None:
    """One part of a picture from each codec, pixel for pixel. vqtool's file is the smallest of them."""
    files = {peer.name: peer.encode(subject, setting_near(peer, subject, CROP_BPP)) for peer in peers}
    files[own.name] = own.encode(
        subject, setting_near(own, subject, subject.bpp(min(map(len, files.values()))))
    )
    panels = {"original\n": subject.samples}
    for coder in (own, *peers):
        decoded = coder.decode(subject, files[coder.name])
        psnr = compare(subject.samples, decoded, subject.peak).psnr
        panels[f"{coder.label}\n{len(files[coder.name]):,} bytes, {psnr:.1f} dB"] = decoded
    width, height = len(panels) * (CROP_SIDE + GAP_PIXELS) - GAP_PIXELS, CROP_SIDE + CAPTION_PIXELS
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)
    for place, (caption, samples) in enumerate(panels.items()):
        left = place * (CROP_SIDE + GAP_PIXELS)
        figure.figimage(_cropped(samples), left, 0)
        figure.text((left + CROP_SIDE / 2) / width, 0.99, caption, ha="center", va="top", fontsize=10)
    figure.savefig(_place("equal-size.png"), dpi=DPI)


def _cropped(samples: Samples) -> Samples:
    top, left = (
        max(0, round(side * share) - CROP_SIDE // 2)
        for side, share in zip(samples.shape, CROP_CENTRE, strict=False)
    )
    return samples[top : top + CROP_SIDE, left : left + CROP_SIDE]


def _place(name: str) -> Path:
    FOLDER.mkdir(parents=True, exist_ok=True)
    print(f"drawing docs/figures/{name}\n", flush=True)
    return FOLDER / name
