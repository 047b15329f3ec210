"""How closely the default scheme meets `--size` and `--psnr`, and whether `-q` keeps its order."""

from itertools import pairwise
from pathlib import Path

import vqtool
from scripts.benchmarks.rig import pictures
from scripts.benchmarks.rig.results import Results
from vqtool.bench.coder import Subject
from vqtool.bench.metric import PSNR

PSNR_FLOORS = (30, 35, 40)


def run(data: Path) -> None:
    fills, margins, rises = [], [], []
    for subject in map(pictures.load, pictures.timed_paths(data / "kodak")):
        for size in (round(bpp / subject.bpp(1)) for bpp in PSNR.reported_bpp):
            fills.append(100 * len(vqtool.encode(subject.picture, size=size)) / size)
        margins += [
            _psnr(subject, vqtool.encode(subject.picture, psnr=floor)) - floor for floor in PSNR_FLOORS
        ]
        psnrs = (_psnr(subject, vqtool.encode(subject.picture, quality=q)) for q in range(0, 101, 5))
        rises += [higher - lower for lower, higher in pairwise(psnrs)]
    with Results("Kodak") as results:
        results.figure("--size: the least filled", min(fills), "{:.1f}%", at_least=98)
        results.figure("--size: the most filled", max(fills), "{:.1f}%", at_most=100)
        results.figure("--psnr: the least above the floor", min(margins), "{:.3f} dB", at_least=0)
        results.figure("--psnr: the most above the floor", max(margins), "{:.3f} dB", at_most=0.1)
        results.figure("-q: the least gain from 5 more", min(rises), "{:.2f} dB", at_least=0)


def _psnr(subject: Subject, file: bytes) -> float:
    fidelity = vqtool.verify(file, against=subject.samples)
    assert fidelity is not None
    return fidelity.psnr or float("inf")
