"""Hechaichi, Ademovic and Mérigot: Table 1, the subbands' histograms (Fig. 3), and Figs. 4 and 5."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import vqtool
from scripts.papers.figures import save, show
from scripts.papers.measure import Pixels, classic, code, halved, psnr, read_folder, read_grey
from scripts.papers.tables import publish
from vqtool.entropy.bits import BitReader, width_for
from vqtool.entropy.huffman import HuffmanCode
from vqtool.formats import vqz
from vqtool.quantizers.nearest import ideal_bits
from vqtool.schemes.base import Raster
from vqtool.schemes.ecvq import Ecvq, details, subbands
from vqtool.schemes.ecvq.codebook import SQUARED_GREY_LEVEL
from vqtool.schemes.ecvq.subbands import LEVELS, ORIENTATIONS
from vqtool.schemes.planes import GREY_LEVEL, from_planes, to_planes

CLASSICS = ("Lena", "Peppers", "Baboon", "Barbara", "Cameraman")
SIZE = {"size": 128}
SHOWN = "kodim23.png"

PAPER_RESULTS = {"Lena": (0.1827, 28.96), "Cameraman": (0.1802, 30.49)}
PAPER_OUTSIDE_BPP = 0.2109
PAPER_TABLE = {
    (3, "HL"): (3962, 30, 0.5303, 0.6924, 1.2267),
    (3, "LH"): (2192, 20, 0.2715, 0.4258, 1.0805),
    (3, "HH"): (710, 44, 0.5850, 0.7295, 1.3649),
    (2, "HL"): (2034, 68, 0.1494, 0.1812, 0.3804),
    (2, "LH"): (1301, 32, 0.0625, 0.1104, 0.3125),
    (2, "HH"): (469, 64, 0.1372, 0.1697, 0.3750),
}
"""λ, codewords, and the entropy, Huffman and fixed-length rates. The paper calls HL vertical."""


def run(data: Path) -> None:
    classics = {name: classic(data, name, 256) for name in CLASSICS}
    on_classics = vqtool.train(classics.values(), scheme="ecvq", params=SIZE)
    on_kodak = vqtool.train(map(halved, read_folder(data / "kodak")), scheme="ecvq", params=SIZE)
    lena = classics["Lena"]
    _table_1(lena, vqtool.train([lena], scheme="ecvq", params=SIZE))
    _results(classics, on_classics, on_kodak)
    shown = halved(read_grey(data / "kodak" / SHOWN))
    _histograms(shown)
    _figure_5(shown, on_classics)


def _analysed(picture: Pixels) -> subbands.Subbands:
    return subbands.analyse(to_planes(Raster(np.atleast_3d(picture), 255))[0])


def _table_1(picture: Pixels, codebook: Any) -> None:
    """Reads the indices back from a file at the paper's setting."""
    model = Ecvq().load(codebook.tables)
    layers = vqz.parse(vqtool.encode(picture, codebook=codebook)).layers
    rows = []
    for level, layer in zip(LEVELS, layers[1:], strict=False):
        reader, shape = BitReader(bytes(layer)), (picture.shape[0] >> level, picture.shape[1] >> level)
        for orientation in ORIENTATIONS:
            coded = details.read(reader, model[level, orientation], shape)
            assert coded is not None
            rung, counts = model[level, orientation][coded.rung], np.bincount(coded.indices)
            bits = (
                (counts * ideal_bits(counts)).sum(),
                HuffmanCode.from_counts(counts).cost(counts),
                len(coded.indices) * width_for(len(rung.codewords)),
            )
            ours = [rung.rate_weight / SQUARED_GREY_LEVEL, len(rung.codewords)]
            ours += [own / math.prod(shape) for own in bits]
            columns = zip(ours, PAPER_TABLE[level, orientation], (0, 0, 3, 3, 3), strict=True)
            cells = [f"{own:.{places}f} ({papers:.{places}f})" for own, papers, places in columns]
            rows.append([level, orientation, rung.side**2, *cells])
    header = ["Level", "Band", "Dimension", "λ", "Codewords", "Entropy", "Huffman", "Fixed length"]
    publish("ecvq", "subbands", header, rows)


def _without_level_1(picture: Pixels) -> float:
    """The PSNR with nothing quantised."""
    analysed = _analysed(picture)
    low = analysed.coarse.astype(np.int32)
    for level, bands in zip(LEVELS, analysed.details, strict=True):
        low = subbands.synthesise(low, bands if level > 1 else [None] * 3, (2 * len(low), 2 * low.shape[1]))
    return psnr(picture, from_planes([low], 255)[..., 0])


def _results(classics: Mapping[str, Pixels], on_classics: Any, on_kodak: Any) -> None:
    def row(label: str, codebook: Any, at_rate: bool = True, **params: object) -> list[str]:
        results = (
            code(classics[name], codebook, bpp=bpp if at_rate else None, params=params)
            for name, (bpp, _) in PAPER_RESULTS.items()
        )
        return [label, *(f"{own.psnr:.2f} dB at {own.bpp:.4f}" for own in results)]

    rows = [
        ["The paper", *(f"{score:.2f} dB at {bpp:.4f}" for bpp, score in PAPER_RESULTS.values())],
        [
            "Level 1 dropped, nothing quantised",
            *(f"{_without_level_1(classics[name]):.2f} dB" for name in PAPER_RESULTS),
        ],
        row("Trained on the five classics, no rate flag", on_classics, at_rate=False),
        row("The same, `--bpp`, `level1=drop`", on_classics, level1="drop"),
        row("The same, `--bpp`", on_classics),
        row("Trained on Kodak at half size, `--bpp`, `level1=drop`", on_kodak, level1="drop"),
        row("The same, `--bpp`", on_kodak),
    ]
    publish("ecvq", "results", ["PSNR at bpp", *PAPER_RESULTS], rows)


def _histograms(picture: Pixels) -> None:
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    grid = figure.subplots(len(LEVELS), len(ORIENTATIONS), sharex=True, sharey="row")
    for level, bands, row in zip(LEVELS, _analysed(picture).details, grid, strict=True):
        for orientation, band, axes in zip(ORIENTATIONS, bands, row, strict=True):
            axes.hist(band.ravel() / GREY_LEVEL, bins=np.arange(-202, 203, 4), log=True)
            axes.set_title(f"Level {level}, {orientation}", fontsize=9)
    figure.supxlabel("coefficient, in grey levels", fontsize=9)
    figure.supylabel("count", fontsize=9)
    save("ecvq-histograms", figure)


def _figure_5(picture: Pixels, codebook: Any) -> None:
    result = code(picture, codebook, bpp=PAPER_OUTSIDE_BPP, params={"level1": "drop"})
    show(
        "ecvq-outside", {"Original": picture, f"{result.psnr:.2f} dB at {result.bpp:.4f} bpp": result.decoded}
    )
