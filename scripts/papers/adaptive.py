"""Vimala, Uma and Senbagam's Table 1, with the PSNRs that it leaves out."""

from pathlib import Path

from scripts.papers.figures import Curve, Panel, plot
from scripts.papers.measure import Pixels, Result, classic, code
from scripts.papers.tables import publish

PUBLISHED_BPP = {
    "Lena": {32: 0.86, 48: 0.69},
    "Cameraman": {32: 0.74, 48: 0.62},
    "Barbara": {32: 0.91, 48: 0.81},
    "Baboon": {32: 0.98, 48: 0.91},
}
THRESHOLDS = (0, 16, 32, 48, 64, 96, 128, 192, 256)


def run(data: Path) -> None:
    pictures = {name: classic(data, name, 256) for name in PUBLISHED_BPP}
    publish(
        "adaptive",
        "baselines",
        ("Picture", "Paper, bpp", "Ours, bpp", "VQ, dB", "IDE, dB"),
        [_baselines(name, picture) for name, picture in pictures.items()],
    )
    publish(
        "adaptive",
        "proposed",
        ("Picture", "`threshold`", "Paper, bpp", "Ours, bpp", "PSNR", "`entropy=none`, bpp"),
        [_proposed(name, picture, threshold) for name, picture in pictures.items() for threshold in (32, 48)],
    )
    plot("adaptive-threshold", [_panel(name, pictures[name]) for name in ("Lena", "Cameraman")])


def _code(picture: Pixels, **params: object) -> Result:
    return code(picture, scheme="adaptive", params=params)


def _baselines(name: str, picture: Pixels) -> tuple[object, ...]:
    unrefined = _code(picture, threshold=0, entropy="none", iterations=0)
    refined = _code(picture, threshold=0, entropy="none")
    return name, 1.0, f"{refined.bpp:.3f}", unrefined.psnr, refined.psnr


def _proposed(name: str, picture: Pixels, threshold: int) -> tuple[object, ...]:
    compact, raw = _code(picture, threshold=threshold), _code(picture, threshold=threshold, entropy="none")
    return name, threshold, PUBLISHED_BPP[name][threshold], compact.bpp, compact.psnr, raw.bpp


def _panel(name: str, picture: Pixels) -> Panel:
    sweeps = {
        "threshold 0 to 256, raw": [_code(picture, threshold=own, entropy="none") for own in THRESHOLDS],
        "threshold 0 to 256": [_code(picture, threshold=own) for own in THRESHOLDS],
        "-q 20 to 65": [code(picture, scheme="adaptive", quality=quality) for quality in range(20, 66, 5)],
    }
    return Panel(
        name, [Curve(label, [(r.bpp, r.psnr) for r in results]) for label, results in sweeps.items()]
    )
