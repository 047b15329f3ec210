"""Cieplinski and Bober's Figs. 2 to 7, their claim for a fast search, and joint training.

Unless a table says otherwise, indices have a fixed length and levels are trained one by one, as in the paper.
"""

import io
import time
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

import vqtool
from scripts.papers.figures import Curve, Panel, plot
from scripts.papers.measure import Pixels, classic, code, psnr, read_folder
from scripts.papers.tables import publish
from vqtool.formats.vqb import Codebook
from vqtool.quantizers import lloyd
from vqtool.quantizers.nearest import Vectors, search
from vqtool.schemes.base import Raster
from vqtool.schemes.planes import to_planes
from vqtool.transforms.blocks import to_blocks
from vqtool.transforms.resampling import bilinear, block_means

Point = tuple[float, float]
"""Bits per pixel, and PSNR."""
Sizes = tuple[int, ...]

NAMES = ("Lena", "Peppers", "Baboon")
FINE_SIZES = (0, 2, 4, 16, 64, 256, 1024)
SWEEP_THRESHOLD, USUAL_THRESHOLD = 81, 100
AGAINST_JPEG = {
    "Lena": ((512, 512, 2), 65.87, 62.25),
    "Peppers": ((512, 512, 2), 68.57, 64.08),
    "Baboon": ((1024, 512, 0), 57.64, 55.29),
}
"""The sizes, the paper's compression ratio, and its JPEG's."""


class Bench:
    """Trains each codebook once, on Kodak in grey."""

    def __init__(self, data: Path) -> None:
        self.kodak = read_folder(data / "kodak")
        self.pictures = {name: classic(data, name) for name in NAMES}
        self.pictures["Kodak"] = np.concatenate(
            [own for own in self.kodak if own.shape == self.kodak[0].shape]
        )
        self.codebook = cache(self._train)

    def _train(self, scheme: str, **params: object) -> Codebook:
        return vqtool.train(self.kodak, scheme=scheme, params=params)

    def lbg(self, name: str, size: int, block: int = 4) -> Point:
        result = code(
            self.pictures[name], self.codebook("lbg", size=size, block=block), params={"entropy": "none"}
        )
        return result.bpp, result.psnr

    def pyramid(
        self, name: str, sizes: Sizes, upsample: str = "hold", threshold: int = 0, joint: int = 0
    ) -> Point:
        codebook = self.codebook("pyramid", sizes=sizes, upsample=upsample, joint=joint)
        result = code(self.pictures[name], codebook, params={"threshold": threshold, "entropy": "none"})
        return result.bpp, result.psnr

    def sweep(self, name: str, coarser: Sizes, upsample: str = "hold", threshold: int = 0) -> list[Point]:
        return [self.pyramid(name, (*coarser, fine), upsample, threshold) for fine in FINE_SIZES]


def run(data: Path) -> None:
    bench = Bench(data)
    for redraw in (_against_lbg, _quarter_bit, _sweeps, _gains, _against_jpeg, _joint, _fast_search):
        redraw(bench)


def _psnr_at(bpp: float, curve: Sequence[Point]) -> float:
    rates, psnrs = zip(*sorted(curve), strict=True)
    return float(np.interp(bpp, rates, psnrs, left=np.nan, right=np.nan))


def _best(points: Iterable[Point]) -> list[Point]:
    """Those that no other beats in both rate and PSNR."""
    front: list[Point] = []
    for point in sorted(points, key=lambda point: (round(point[0], 3), -point[1])):
        if not front or point[1] > front[-1][1]:
            front.append(point)
    return front


def _against_lbg(bench: Bench) -> None:
    two_levels = product((4, 16, 64, 256, 1024, 4096), (0, 2, 8))
    three_levels = product((16, 256, 4096), (0, 4, 32, 256, 1024), (0,))
    curves = [
        Curve("LBG 4×4", [bench.lbg("Lena", size) for size in (2, 4, 8, 16, 32, 64)], dashed=True),
        Curve("LBG 8×8", [bench.lbg("Lena", size, 8) for size in (4, 16, 64, 256, 1024, 4096)], dashed=True),
        Curve("LBG 16×16", [bench.lbg("Lena", size, 16) for size in (16, 64, 256, 1024, 4096)], dashed=True),
        Curve("two levels", _best(bench.pyramid("Lena", sizes) for sizes in two_levels)),
        Curve("three levels", _best(bench.pyramid("Lena", sizes) for sizes in three_levels)),
    ]
    plot("pyramid-lbg", [Panel("Fig. 2: Lena, the best split of bits", curves)])
    psnrs = {
        bpp: [_psnr_at(bpp, curve.points) for curve in curves] for bpp in (0.04, 0.08, 0.125, 0.18, 0.26)
    }
    rows = [(f"{bpp:g}", *("" if np.isnan(cell) else cell for cell in row)) for bpp, row in psnrs.items()]
    publish("pyramid", "against lbg", ("bpp", *(curve.label for curve in curves)), rows)


def _quarter_bit(bench: Bench) -> None:
    rows = [
        ("`lbg`, `size=16`", 26.28, *(bench.lbg(name, 16)[1] for name in NAMES)),
        ("`sizes=16,8`, `upsample=hold`", 27.00, *(bench.pyramid(name, (16, 8))[1] for name in NAMES)),
        (
            "`sizes=16,8`, `upsample=bilinear`",
            "",
            *(bench.pyramid(name, (16, 8), "bilinear")[1] for name in NAMES),
        ),
    ]
    publish("pyramid", "quarter bit", ("At 0.25 bpp", "Paper, Lena", *NAMES), rows)


def _sweeps(bench: Bench) -> None:
    constant = [Curve(f"{size} coarse codewords", bench.sweep("Lena", (size,))) for size in (16, 256)]
    variable = [
        Curve(f"{size}, with escapes", bench.sweep("Lena", (size,), threshold=SWEEP_THRESHOLD), dashed=True)
        for size in (16, 256)
    ]
    lbg = Curve("LBG 4×4", [bench.lbg("Lena", size) for size in (4, 8, 16, 64, 256, 1024)], dashed=True)
    upsampling = [
        Curve(
            upsample + ", with escapes" * bool(threshold),
            bench.sweep("Lena", (256, 256), upsample, threshold),
            bool(threshold),
        )
        for threshold, upsample in product((0, SWEEP_THRESHOLD), ("hold", "bilinear"))
    ]
    panels = [
        Panel("Fig. 4: the fine size", [*constant, lbg]),
        Panel("Fig. 5: escapes", [*constant, *variable]),
        Panel("Fig. 6: upsampling", upsampling),
    ]
    plot("pyramid-sweeps", panels)


def _gains(bench: Bench) -> None:
    sizes = (256, 256, 256)

    def of_escapes(name: str, upsample: str, threshold: int) -> float:
        bpp, decibels = bench.pyramid(name, sizes, upsample, threshold)
        return decibels - _psnr_at(bpp, bench.sweep(name, sizes[:2], upsample))

    def of_bilinear(name: str) -> float:
        return bench.pyramid(name, sizes, "bilinear")[1] - bench.pyramid(name, sizes)[1]

    rows: list[Sequence[object]] = [
        (
            f"Escapes at {threshold}, `{upsample}`",
            "0.5 to 1.5",
            *(of_escapes(name, upsample, threshold) for name in NAMES),
        )
        for upsample, threshold in (
            ("hold", SWEEP_THRESHOLD),
            ("bilinear", SWEEP_THRESHOLD),
            ("bilinear", USUAL_THRESHOLD),
        )
    ]
    rows.append(("`bilinear`, no escapes", "about 1.5", *map(of_bilinear, NAMES)))
    publish("pyramid", "gains", ("Gain in dB from", "Paper", *NAMES), rows)


def _jpeg(picture: Pixels, quality: int) -> Point:
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=quality, optimize=True)
    bpp = 8 * file.tell() / picture.size
    with Image.open(file) as decoded:
        return bpp, psnr(picture, np.asarray(decoded))


def _against_jpeg(bench: Bench) -> None:
    """With vqtool's defaults: Huffman codes and joint training."""
    rows, panels = [], []
    for name, (sizes, ratio, jpeg_ratio) in AGAINST_JPEG.items():
        picture = bench.pictures[name]
        jpeg = [_jpeg(picture, quality) for quality in (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)]
        result = code(picture, bench.codebook("pyramid", sizes=sizes), bpp=8 / ratio)
        listed = ",".join(map(str, sizes))
        rows.append(
            (
                name,
                f"`{listed}`",
                ratio,
                8 / result.bpp,
                result.psnr,
                jpeg_ratio,
                _psnr_at(8 / jpeg_ratio, jpeg),
            )
        )
        swept = [code(picture, bench.codebook("pyramid"), quality=quality) for quality in range(10, 91, 10)]
        curves = [
            Curve("pyramid, 256,256,256", [(r.bpp, r.psnr) for r in swept]),
            Curve("JPEG", jpeg, dashed=True),
        ]
        panels.append(Panel(f"Fig. 7: {name}", curves))
    header = (
        "Picture",
        "`sizes`",
        "Paper's ratio",
        "Our ratio",
        "PSNR",
        "Paper's JPEG ratio",
        "JPEG's PSNR there",
    )
    publish("pyramid", "against jpeg", header, rows)
    plot("pyramid-jpeg", panels)


def _joint(bench: Bench) -> None:
    def gain(name: str, sizes: Sizes, upsample: str) -> float:
        return bench.pyramid(name, sizes, upsample, joint=3)[1] - bench.pyramid(name, sizes, upsample)[1]

    rows = [
        (
            f"`{','.join(map(str, sizes))}`, `{upsample}`",
            *(f"{gain(name, sizes, upsample):+.2f}" for name in ("Kodak", *NAMES)),
        )
        for sizes, upsample in product(((16, 8), (16, 16, 16), (256, 256, 256)), ("hold", "bilinear"))
    ]
    publish("pyramid", "joint", ("Gain in dB from `joint=3`", "Kodak", *NAMES), rows)


def _fast_search(bench: Bench) -> None:
    planes = [to_planes(Raster(picture[:, :, None], 255))[0] for picture in bench.kodak]
    residuals = [plane - bilinear(block_means(plane, 2), plane.shape) for plane in planes]
    rows = []
    for label, sources in (("Pixels", planes), ("Residuals", residuals)):
        vectors = lloyd.thinned(np.concatenate([to_blocks(plane, 4) for plane in sources]), 200_000)
        rows.append((label, *(f"{_speed_up(vectors, size):.1f}×" for size in (256, 1024, 4096))))
    publish("pyramid", "fast search", ("Blocks of", "256 codewords", "1024", "4096"), rows)


def _speed_up(vectors: Vectors, size: int) -> float:
    codewords = lloyd.design(vectors, size).codewords
    seconds: dict[bool, list[float]] = {False: [], True: []}
    found = {}
    for fast in (False, True) * 3:
        start = time.process_time()
        found[fast] = search(vectors, codewords, fast=fast).indices
        seconds[fast].append(time.process_time() - start)
    if not np.array_equal(found[False], found[True]):
        raise SystemExit("the fast search and the full one disagree")
    return float(np.median(seconds[False]) / np.median(seconds[True]))
