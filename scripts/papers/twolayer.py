"""Mihalík, Gladišová and Michalčin: Fig. 3, the choice of K, both starts, and what the weights are worth."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import vqtool
from scripts.papers.figures import Curve, Panel, plot, show
from scripts.papers.measure import Pixels, Result, classic, code, judge, read_folder, read_grey
from scripts.papers.tables import publish
from vqtool.quantizers import lattice
from vqtool.schemes.twolayer.enhancement import DIMENSION

NAMES = ("Lena", "Peppers", "Baboon")
FIXED = {"entropy": "none"}
SHOWN, CROP = "kodim23.png", np.s_[140:396, 100:356]
BITS = (0.3125, 0.5625, 1, 1.5, 2, 3, 4, 5)


def run(data: Path) -> None:
    kodak = read_folder(data / "kodak")
    codebook = vqtool.train(kodak, scheme="twolayer")
    pictures = {name: classic(data, name) for name in NAMES}
    _layers(pictures, codebook)
    _figure_3(read_grey(data / "kodak" / SHOWN))
    _radii(pictures["Lena"], codebook)
    _starts(pictures, kodak)
    _against_lbg(pictures["Lena"], codebook, kodak)


def _base(picture: Pixels, codebook: Any, **params: object) -> Result:
    return judge(picture, vqtool.trim(code(picture, codebook, params=params).file, layers=1), codebook)


def _cell(result: Result) -> str:
    return f"{result.psnr:.2f} dB at {result.bpp:.4f}"


def _layers(pictures: Mapping[str, Pixels], codebook: Any) -> None:
    settings: dict[str, dict[str, Any]] = {
        "Both layers, fixed length": {"params": FIXED},
        "Both layers, Huffman": {},
        "`weights=deviation`, Huffman": {"params": {"weights": "deviation"}},
        "`weights=trained`, Huffman": {"params": {"weights": "trained"}},
        "`--bpp 0.6875`: a radius for each block": {"bpp": 0.6875},
    }
    rows = [
        ["Base layer, fixed length", *(_cell(_base(own, codebook, **FIXED)) for own in pictures.values())]
    ]
    for label, options in settings.items():
        rows.append([label, *(_cell(code(own, codebook, **options)) for own in pictures.values())])
    publish("twolayer", "layers", ["PSNR at bpp", *pictures], rows)


def _figure_3(picture: Pixels) -> None:
    """With the built-in codebook, which has never seen this picture."""
    final = code(picture, scheme="twolayer", params=FIXED)
    base = judge(picture, vqtool.trim(final.file, layers=1))
    panels = {
        "Original": picture,
        f"Base: {_cell(base)} bpp": base.decoded,
        "Enhancement, about mid-grey": (128 + final.decoded.astype(int) - base.decoded).clip(0, 255),
        f"Final: {_cell(final)} bpp": final.decoded,
    }
    show("twolayer-layers", {caption: pixels[CROP] for caption, pixels in panels.items()})


def _radii(picture: Pixels, codebook: Any) -> None:
    rows = []
    for bits in BITS:
        radius = lattice.largest_radius(DIMENSION, DIMENSION * bits)
        result = code(picture, codebook, params={"bits": bits, **FIXED})
        points, index_bits = lattice.count(DIMENSION, radius), lattice.index_bits(DIMENSION, radius)
        rows.append([f"{bits:g}", radius, f"{points:,}", index_bits, f"{result.bpp:.4f}", result.psnr])
    publish("twolayer", "radii", ["n", "K", "N(16, K)", "Bits an index", "bpp", "Lena, dB"], rows)


def _starts(pictures: Mapping[str, Pixels], kodak: list[Pixels]) -> None:
    rows = []
    for start in ("split", "spaced"):
        codebook = vqtool.train(kodak, scheme="twolayer", params={"start": start})
        rows.append([f"`start={start}`", *(_base(own, codebook).psnr for own in pictures.values())])
    publish("twolayer", "starts", ["Base layer, dB", *pictures], rows)


def _against_lbg(picture: Pixels, codebook: Any, kodak: list[Pixels]) -> None:
    lbg = (vqtool.train(kodak, scheme="lbg", params={"size": size}) for size in (16, 64, 256, 1024))
    sweeps = {
        "one K, as in the paper": [
            code(picture, codebook, params={"radius": k}) for k in (0, 1, 2, 3, 4, 6, 9)
        ],
        "a K for each block": [code(picture, codebook, quality=quality) for quality in range(0, 71, 5)],
        "lbg, 4×4": [code(picture, own) for own in lbg],
    }
    curves = [Curve(label, [(own.bpp, own.psnr) for own in results]) for label, results in sweeps.items()]
    plot("twolayer-rates", [Panel("Lena, Huffman coded", curves)])
