"""The papers' baseline: its rates and PSNRs, and what a lower quality gives beside a smaller codebook."""

from pathlib import Path

import vqtool
from scripts.papers.figures import Curve, Panel, plot
from scripts.papers.measure import Result, classic, code, read_folder
from scripts.papers.tables import publish

NAMES = ("Lena", "Peppers", "Baboon")
SIZES = (2, 4, 16, 64, 256, 1024)
FIXED = {"entropy": "none"}
PUBLISHED = {(16, "Lena"): "26.28"}


def run(data: Path) -> None:
    kodak = read_folder(data / "kodak")
    codebooks = {size: vqtool.train(kodak, scheme="lbg", params={"size": size}) for size in SIZES}
    rows, panels = [], []
    for name in NAMES:
        picture = classic(data, name)
        fixed = {size: code(picture, codebooks[size], params=FIXED) for size in SIZES}
        huffman = {size: code(picture, codebooks[size]) for size in SIZES}
        weighted = [code(picture, codebooks[256], quality=quality) for quality in range(0, 101, 10)]
        rows += [
            (
                name,
                size,
                f"{fixed[size].bpp:.3f}",
                f"{huffman[size].bpp:.3f}",
                fixed[size].psnr,
                PUBLISHED.get((size, name), ""),
            )
            for size in (16, 256)
        ]
        curves = [
            _curve("size 2 to 1024, fixed length", [*fixed.values()]),
            _curve("size 2 to 1024, Huffman", [*huffman.values()]),
            _curve("size 256, -q 0 to 100", weighted),
        ]
        panels.append(Panel(name, curves))
    publish("lbg", "baseline", ("Picture", "`size`", "bpp, fixed", "bpp, Huffman", "PSNR", "Paper"), rows)
    plot("lbg-rates", panels)


def _curve(label: str, results: list[Result]) -> Curve:
    return Curve(label, [(result.bpp, result.psnr) for result in results])
