"""The default scheme's times against its peers': Kodak near 0.5 bpp, in process, on one thread."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

from scripts.benchmarks.rig import pictures
from scripts.benchmarks.rig.results import Results
from vqtool import native
from vqtool.bench.coder import Subject
from vqtool.bench.peers import PEERS
from vqtool.bench.timing import interleaved_seconds
from vqtool.images.picture import Picture
from vqtool.images.write import write_picture

REPEATS = 5
EFFORTS = [pictures.at_effort(effort) for effort in (1, 2, 3)]
DEFAULT = EFFORTS[1]

# What is timed, what it is divided by, and the most that this may come to.
ROWS = (
    ("encode, vqtool -e 2", "encode, AVIF", 0.25),
    ("decode, vqtool -e 2", "decode, JPEG 2000", 1),
    ("decode, vqtool -e 2", "decode, AVIF", None),
    ("encode, vqtool -e 1", "encode, WebP", 1),
    ("decode, vqtool -e 1", "decode, JPEG 2000", 0.6),
    ("encode, vqtool -e 3", "encode, AVIF", 1),
    ("decode, vqtool -e 3", "decode, JPEG 2000", None),
    ("--reduce 2", "decode, vqtool -e 2", 0.2),
    ("writing the PNG", "decode, vqtool -e 2", 1),
    ("portable encode", "encode, vqtool -e 2", 3),
    ("portable decode", "decode, vqtool -e 2", 3),
)


def run(data: Path) -> None:
    subjects = map(pictures.load, pictures.timed_paths(data / "kodak"))
    times = [interleaved_seconds(_jobs(subject), REPEATS) for subject in subjects]
    with Results(f"The mean over {len(times)} Kodak pictures") as results:
        for own, other, most in ROWS:
            seconds, other_seconds = (fmean(each[key] for each in times) for key in (own, other))
            results.ratio(f"{own} / {other}", seconds, other_seconds, at_most=most)


def _jobs(subject: Subject) -> dict[str, Callable[[], object]]:
    jobs: dict[str, Callable[[], object]] = {}
    files = {}
    for coder in (*EFFORTS, PEERS["webp"].timed, PEERS["jpeg2000"], PEERS["avif"]):
        setting = pictures.setting_near(coder, subject)
        files[coder.name] = coder.encode(subject, setting)
        jobs[f"encode, {coder.label}"] = partial(coder.encode, subject, setting)
        jobs[f"decode, {coder.label}"] = partial(coder.decode, subject, files[coder.name])
    file = files[DEFAULT.name]
    jobs["--reduce 2"] = partial(DEFAULT.decode, subject, file, reduce=2)
    jobs["writing the PNG"] = partial(write_picture, Picture(DEFAULT.decode(subject, file)), "png")
    for action in ("encode", "decode"):
        jobs[f"portable {action}"] = partial(_portably, jobs[f"{action}, {DEFAULT.label}"])
    return jobs


def _portably(job: Callable[[], object]) -> None:
    native.use_avx2(False)
    try:
        job()
    finally:
        native.use_avx2(True)
