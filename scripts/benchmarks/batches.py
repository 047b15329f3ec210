"""Whether ten times as many small files cost the same for each, in the same memory."""

import tempfile
from pathlib import Path

import numpy as np

from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.commands import Cost
from scripts.benchmarks.rig.results import RATIO, Results
from vqtool.images.picture import Picture
from vqtool.images.write import write_picture

FEW, MANY = 2_000, 20_000
FILES_PER_FOLDER = 500
HEIGHT, WIDTH = 112, 92
ABOUT_THE_SAME = 1.25


def run(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        few, many = (_costs(data / "kodak", Path(scratch) / str(count), count) for count in (FEW, MANY))
    with Results(f"{MANY:,} grey files of {WIDTH}×{HEIGHT} against {FEW:,}") as results:
        for action in ("encode", "decode"):
            each, each_of_few = many[action].seconds / MANY, few[action].seconds / FEW
            results.ratio(f"{action}: time for each file", each, each_of_few, at_most=ABOUT_THE_SAME)
        results.ratio("train: time", many["train"].seconds, few["train"].seconds, at_most=ABOUT_THE_SAME)
        for action, cost in many.items():
            ratio, detail = (
                cost.peak_mib / few[action].peak_mib,
                f"{cost.peak_mib:.0f} / {few[action].peak_mib:.0f} MiB",
            )
            results.figure(f"{action}: peak memory", ratio, RATIO, at_most=ABOUT_THE_SAME, detail=detail)


def _costs(source: Path, scratch: Path, count: int) -> dict[str, Cost]:
    originals, packed = scratch / "originals", scratch / "packed"
    _write_crops(source, originals, count)
    return {
        "encode": commands.cost_of("encode", originals, "-o", packed),
        "decode": commands.cost_of("decode", packed, "-o", scratch / "restored"),
        "train": commands.cost_of("train", originals, "-o", scratch / "trained.vqb"),
    }


def _write_crops(source: Path, folder: Path, count: int) -> None:
    photographs = [pictures.load(path, grey=True).samples for path in pictures.paths_in(source)]
    rng = np.random.default_rng(0)
    for number in range(count):
        samples = photographs[number % len(photographs)]
        top, left = rng.integers(samples.shape[0] - HEIGHT + 1), rng.integers(samples.shape[1] - WIDTH + 1)
        path = folder / str(number // FILES_PER_FOLDER) / f"{number}.pgm"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(write_picture(Picture(samples[top : top + HEIGHT, left : left + WIDTH]), "pgm"))
