"""Screenshots and mixed pages against AVIF at its PSNR, and what the choice costs a photograph."""

import io
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import vqtool
from scripts.benchmarks.rig import pictures
from scripts.benchmarks.rig.results import RATIO, Results
from scripts.papers.tables import markdown
from vqtool.bench.measuring import subject_of
from vqtool.bench.peers import PEERS
from vqtool.bench.timing import interleaved_seconds
from vqtool.codec.fidelity import compare
from vqtool.images.picture import Picture, Samples
from vqtool.images.read import read_picture

AVIF = PEERS["avif"]
AVIF_QUALITIES = (30, 50, 70)
TIMED_QUALITY = 50
PASTED_SIDE = 512
REPEATS = 3
THUMBNAIL_BYTES, THUMBNAIL_SHARE = 300, 0.03

encode = partial(vqtool.encode, threads=1)


@dataclass(frozen=True)
class Point:
    """One picture at one of AVIF's qualities."""

    psnr: float
    avif_bytes: int
    own_bytes: int

    @property
    def ratio(self) -> float:
        return self.own_bytes / self.avif_bytes


def colour_of(path: Path) -> Samples:
    """Without alpha, which the peer is not given."""
    picture = read_picture(path)
    return np.ascontiguousarray(picture.samples[..., : picture.colours])


def points_of(samples: Samples) -> list[Point]:
    subject, points = subject_of(Picture(samples)), []
    for quality in AVIF_QUALITIES:
        avif = AVIF.encode(subject, quality)
        floor = compare(samples, AVIF.decode(subject, avif), 255).psnr
        own = encode(samples, psnr=floor) if floor else encode(samples, max_error=0)
        reached = compare(samples, np.atleast_3d(vqtool.decode(own)), 255).psnr
        if reached is not None and (floor is None or reached < floor):
            raise AssertionError("the file is below its floor")
        points.append(Point(floor or np.inf, len(avif), len(own)))
    return points


def with_photograph(page: Samples, photograph: Samples) -> Samples:
    """Near the middle, and off any grid of blocks."""
    mixed, inset = page.copy(), photograph[:PASTED_SIDE, :PASTED_SIDE]
    top, left = (
        (outer - inner) // 2 | 3 for outer, inner in zip(page.shape[:2], inset.shape[:2], strict=True)
    )
    mixed[top : top + inset.shape[0], left : left + inset.shape[1]] = inset
    return mixed


def run(data: Path) -> None:
    screens = {path.stem: colour_of(path) for path in pictures.paths_in(data / "screen")}
    photographs = [colour_of(path) for path in pictures.timed_paths(data / "kodak")]
    roomy = [
        page for page in screens.values() if min(page.shape[:2]) > min(PASTED_SIDE, len(photographs[0])) + 8
    ]
    points = {name: points_of(page) for name, page in screens.items()}
    print("Bytes at AVIF's PSNR, over AVIF's\n")
    rows = [
        [name, *(f"{p.own_bytes:,} / {p.avif_bytes:,} at {p.psnr:.1f} dB" for p in own)]
        for name, own in points.items()
    ]
    print(markdown(["Picture", *(f"Quality {quality}" for quality in AVIF_QUALITIES)], rows))
    app = map(colour_of, pictures.paths_in(data / "collections/app/test"))
    with Results("Size as a ratio to AVIF's") as results:
        _sizes(results, "screen", list(points.values()), 0.5, worst=1)
        _sizes(results, "collections/app/test", list(map(points_of, app)), 0.8)
        mixed = map(with_photograph, roomy, photographs)
        _sizes(results, "screen, with a photograph pasted in", list(map(points_of, mixed)), 0.9)
    with Results("The choice") as results:
        scans = [colour_of(path) for path in pictures.paths_in(data / "scans")]
        files = [(page, encode(page)) for page in [*screens.values(), *scans]]
        results.check(
            "No default file passes its exact one by more than a thumbnail", all(map(_is_small, files))
        )
        is_exact = (
            np.array_equal(np.atleast_3d(vqtool.decode(file)), page) for page, file in files[len(screens) :]
        )
        results.check("Scans are exact by default", all(is_exact))
        same = (encode(samples) == encode(samples, scheme="trellis") for samples in photographs)
        results.check("Photographs keep trellis's bytes", all(same))
        jobs = {name: partial(_encode_all, photographs, name) for name in (None, "trellis")}
        seconds = interleaved_seconds(jobs, REPEATS)
        results.ratio("Encoding them, to -s trellis", seconds[None], seconds["trellis"], at_most=1.05)
    with Results("Time for a screenshot's default file") as results:
        for name, (page, file) in zip(screens, files, strict=False):
            _times(results, name, page, file)


def _sizes(
    results: Results, name: str, points: Sequence[Sequence[Point]], mean: float, worst: float | None = None
) -> None:
    ratios = [point.ratio for own in points for point in own]
    results.figure(f"{name}, geometric mean", statistics.geometric_mean(ratios), RATIO, at_most=mean)
    results.figure(f"{name}, worst", max(ratios), RATIO, at_most=worst)


def _is_small(pair: tuple[Samples, bytes]) -> bool:
    exact_bytes = len(encode(pair[0], max_error=0))
    return len(pair[1]) - exact_bytes <= max(THUMBNAIL_BYTES, THUMBNAIL_SHARE * exact_bytes)


def _encode_all(photographs: Sequence[Samples], scheme: str | None) -> None:
    for samples in photographs:
        encode(samples, scheme=scheme)


def _times(results: Results, name: str, page: Samples, file: bytes) -> None:
    png = io.BytesIO()
    Image.fromarray(page.squeeze()).save(png, "PNG")
    jobs: dict[str, Callable[[], object]] = {
        "encode": partial(encode, page),
        "avif": partial(AVIF.encode, subject_of(Picture(page)), TIMED_QUALITY),
        "decode": partial(vqtool.decode, file, threads=1),
        "png": lambda: np.asarray(Image.open(png)),
    }
    seconds = interleaved_seconds(jobs, REPEATS)
    results.ratio(f"{name}, encoding to AVIF's", seconds["encode"], seconds["avif"], at_most=1)
    results.ratio(f"{name}, decoding to PNG's", seconds["decode"], seconds["png"], at_most=5)
