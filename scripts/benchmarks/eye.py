"""`--tune eye` and `--visual` on photographs: sizes against AVIF and JPEG XL, the floor, and times."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle, product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import vqtool
from scripts.benchmarks.rig import figures, pictures
from scripts.benchmarks.rig.judging import BUTTERAUGLI, BUTTERAUGLI_PROGRAM, Judge, JudgedPoint, yardstick
from scripts.benchmarks.rig.results import PERCENT, Results
from vqtool.bench.coder import Subject
from vqtool.bench.curves import Curve, bd_rate
from vqtool.bench.metric import SSIMULACRA2
from vqtool.bench.peers import Avif, JpegXl
from vqtool.bench.timing import interleaved_seconds
from vqtool.images.picture import Samples
from vqtool.metrics.ssimulacra2 import ssimulacra2
from vqtool.threads import thread_map, usable_cores

SETS = ("kodak", "photos-test")
AVIF, JPEG_XL = Avif(SSIMULACRA2), JpegXl(SSIMULACRA2)
QUALITIES = (50, 60, 70, 80, 90)
FLOORS = (50, 70, 80, 90)
TIMED_SCORE = 80
REPEATS = 3

# By metric and effort, the most that the BD-rate against AVIF may be. Slow Butteraugli sees only these.
AGAINST_AVIF = {SSIMULACRA2: {1: -5.0, 2: -17.0, 3: -25.0}, BUTTERAUGLI: {2: -23.0, 3: -28.0}}

# What is timed, what it is divided by, and the most that this may come to.
TIMES = (
    ("encode, -q", "encode, AVIF", 0.2),
    ("encode, --visual", "encode, AVIF", 1),
    ("one score", "encode, AVIF", None),
    ("decode, for the eye", "decode, for PSNR at that size", 1.2),
    ("decode, for the eye", "decode, AVIF", None),
)

Curves = Mapping[int | str, Sequence[JudgedPoint]]
"""Of one picture, by vqtool's effort or the peer's name."""


def run(data: Path) -> None:
    if BUTTERAUGLI_PROGRAM is None:
        print("Butteraugli is left out: butteraugli_main was not found (Debian: libjxl-devtools).\n")
    for name in SETS:
        _print_bd_rates(name, thread_map(_curves, pictures.paths_in(data / name), usable_cores()))
    _print_floors([path for name in SETS for path in pictures.timed_paths(data / name)])
    _print_times(pictures.timed_paths(data / "kodak"))
    figures.draw_crops(data / "kodak", AVIF)


def _encode(subject: Subject, **settings: Any) -> bytes:
    return vqtool.encode(subject.picture, threads=1, **settings)


def _decode(file: bytes) -> Samples:
    return vqtool.decode_picture(file, threads=1).samples


def _curves(path: Path) -> Curves:
    judge = Judge(pictures.load(path))

    def point(effort: int, quality: int) -> JudgedPoint:
        file = _encode(judge.subject, tune="eye", quality=quality, effort=effort)
        return judge.point(quality, file, _decode(file), with_butteraugli=effort in AGAINST_AVIF[BUTTERAUGLI])

    curves: dict[int | str, list[JudgedPoint]] = {
        peer.name: judge.peer_points(peer) for peer in (AVIF, JPEG_XL)
    }
    for effort in AGAINST_AVIF[SSIMULACRA2]:
        curves[effort] = [point(effort, quality) for quality in QUALITIES]
    return curves


def _print_bd_rates(title: str, measured: Sequence[Curves]) -> None:
    metrics = (SSIMULACRA2, BUTTERAUGLI) if BUTTERAUGLI_PROGRAM else (SSIMULACRA2,)
    with Results(f"{title}: BD-rate, the mean over pictures") as results:
        for metric, peer in product(metrics, (AVIF, JPEG_XL)):
            for effort, most in AGAINST_AVIF[metric].items():
                rates = (
                    bd_rate(Curve(each[effort], metric), Curve(each[peer.name], metric)) for each in measured
                )
                known = [rate for rate in rates if rate is not None]
                results.figure(
                    f"{metric.label}, -e {effort} against {peer.label}",
                    fmean(known) if known else None,
                    PERCENT,
                    at_most=most if peer is AVIF else None,
                    detail=f"{len(known)} of {len(measured)} pictures",
                )


def _landing(job: tuple[Path, int, bool]) -> tuple[float, float | None]:
    """How far `--visual` lands above its floor, and how far that score is from the yardstick's."""
    path, floor, is_checked = job
    subject = pictures.load(path)
    decoded = _decode(_encode(subject, visual=floor))
    score = ssimulacra2(subject.samples, decoded, subject.peak)
    return score - floor, abs(score - yardstick(subject.samples, decoded)) if is_checked else None


def _print_floors(paths: Sequence[Path]) -> None:
    # The yardstick takes a hundred times as long as the kernel, so it scores one file of each picture.
    jobs = [
        (path, floor, floor == checked) for path, checked in zip(paths, cycle(FLOORS)) for floor in FLOORS
    ]
    landings = thread_map(_landing, jobs, usable_cores())
    margins = [margin for margin, _ in landings]
    gaps = [gap for _, gap in landings if gap is not None]
    with Results(f"--visual {', '.join(map(str, FLOORS))} on {len(paths)} pictures") as results:
        results.figure("the least above the floor", min(margins), "{:.2f}", at_least=0)
        results.figure("the most above the floor", max(margins), "{:.2f}", at_most=1.5)
        results.figure(
            "the furthest from the PyPI package", max(gaps), "{:.3f}", at_most=1, detail=f"{len(gaps)} files"
        )


def _print_times(paths: Sequence[Path]) -> None:
    times = [interleaved_seconds(_timed_jobs(pictures.load(path)), REPEATS) for path in paths]
    with Results(f"-e 2 near a score of {TIMED_SCORE}: the mean over {len(times)} Kodak pictures") as results:
        for own, other, most in TIMES:
            seconds, other_seconds = (fmean(each[key] for each in times) for key in (own, other))
            results.ratio(f"{own} / {other}", seconds, other_seconds, at_most=most)


def _timed_jobs(subject: Subject) -> dict[str, Callable[[], object]]:
    encode = partial(_encode, subject, effort=2)
    curve = Curve(Judge(subject).peer_points(AVIF), SSIMULACRA2)
    avif_quality = float(np.interp(TIMED_SCORE, curve.qualities, [point.setting for point in curve.points]))
    file = encode(visual=TIMED_SCORE)
    return {
        "encode, -q": partial(encode, tune="eye", quality=TIMED_SCORE),
        "encode, --visual": partial(encode, visual=TIMED_SCORE),
        "encode, AVIF": partial(AVIF.encode, subject, avif_quality),
        "one score": partial(ssimulacra2, subject.samples, _decode(file), subject.peak),
        "decode, for the eye": partial(_decode, file),
        "decode, for PSNR at that size": partial(_decode, encode(size=len(file))),
        "decode, AVIF": partial(AVIF.decode, subject, AVIF.encode(subject, avif_quality)),
    }
