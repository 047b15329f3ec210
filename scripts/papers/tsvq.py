"""Li, Chaddha and Gray: PSNR against rate at three resolutions (Fig. 1), and the pictures of Fig. 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import vqtool
from scripts.papers.figures import Curve, Panel, plot, show
from scripts.papers.measure import Pixels, block_means, psnr, read_folder, read_grey
from scripts.papers.tables import publish

PEAK = 4095
TARGETS = {2: ("Quarter size", 0.078), 1: ("Half size", 0.141), 0: ("Full size", 0.23)}
"""For each scale, the rate at which the paper views it."""
PAPER_GAINS = (5, 2, -1)
CUTS = np.linspace(0.01, 0.23, 56).tolist()
SHOWN, CROP = "kodim23.png", (140, 100, 256)

OURS, MULTI_STAGED, MULTI_PLAIN = (("multi", order) for order in ("graded", "staged", "plain"))
PLAIN_GRADED, PLAIN_STAGED, PLAIN = (("plain", order) for order in ("graded", "staged", "plain"))


@dataclass(frozen=True)
class Streams:
    """The test pictures, each coded once to the end of one tree."""

    pictures: Sequence[Pixels]
    files: Sequence[bytes]
    codebook: Any

    def mean_psnr(self, scale: int, bpp: float) -> float:
        scores = []
        for picture, file in zip(self.pictures, self.files, strict=True):
            cut = vqtool.trim(file, size=int(bpp * picture.size / 8))
            decoded = vqtool.decode(cut, codebook=self.codebook, reduce=scale)
            scores.append(psnr(block_means(picture, 1 << scale), decoded, PEAK))
        return float(np.mean(scores))


def run(data: Path) -> None:
    training, pictures = read_folder(data / "ct" / "train"), read_folder(data / "ct" / "test")
    streams = {}
    for design in ("multi", "plain"):
        codebook = vqtool.train(training, scheme="tsvq", params={"design": design})
        for order in ("graded", "staged", "plain"):
            files = [vqtool.encode(own, codebook=codebook, params={"passes": order}) for own in pictures]
            streams[design, order] = Streams(pictures, files, codebook)
    _tables(streams)
    _figure_1(streams)
    _figure_2(read_grey(data / "kodak" / SHOWN))


def _tables(streams: dict[tuple[str, str], Streams]) -> None:
    header = [f"{size}, {bpp} bpp" for size, bpp in TARGETS.values()]
    scores = {
        key: np.array([own.mean_psnr(scale, bpp) for scale, (_, bpp) in TARGETS.items()])
        for key, own in streams.items()
    }
    rows = [[f"`{design}`", f"`{order}`", *own.tolist()] for (design, order), own in scores.items()]
    publish("tsvq", "psnr", ["`design`", "`passes`", *header], rows)
    gains = {
        "The paper's claim": PAPER_GAINS,
        "Both trees in plain passes, as the paper describes": scores[MULTI_PLAIN] - scores[PLAIN],
        "Staged, against a plain tree in plain passes": scores[MULTI_STAGED] - scores[PLAIN],
        "Both staged": scores[MULTI_STAGED] - scores[PLAIN_STAGED],
        "Graded (the default), against a plain tree in plain passes": scores[OURS] - scores[PLAIN],
        "Both graded": scores[OURS] - scores[PLAIN_GRADED],
    }
    rows = [[label, *(f"{gain:+.2f}".replace("-", "−") for gain in own)] for label, own in gains.items()]
    publish("tsvq", "gains", ["Gain, dB", *header], rows)


def _figure_1(streams: dict[tuple[str, str], Streams]) -> None:
    panels = []
    for scale, (size, _) in TARGETS.items():
        curves = [
            Curve(
                f"{design} tree, {order} passes",
                [(bpp, streams[design, order].mean_psnr(scale, bpp)) for bpp in CUTS],
                dashed=design == "plain",
            )
            for design, order in (OURS, MULTI_STAGED, PLAIN_STAGED, PLAIN)
        ]
        panels.append(Panel(size, curves))
    plot("tsvq-rates", panels)


def _figure_2(picture: Pixels) -> None:
    """One file from the built-in tree, cut three times."""
    file = vqtool.encode(picture, scheme="tsvq")
    top, left, side = CROP
    panels = {"Original": picture[top : top + side, left : left + side]}
    for scale, (size, bpp) in TARGETS.items():
        cut = vqtool.trim(file, size=int(bpp * picture.size / 8))
        decoded = vqtool.decode(cut, reduce=scale)[top >> scale :, left >> scale :]
        panels[f"{size}, {8 * len(cut) / picture.size:.3f} bpp"] = decoded[: side >> scale, : side >> scale]
    show("tsvq-pictures", panels)
