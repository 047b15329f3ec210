"""The papers' schemes at the papers' settings: times to code a Kodak picture, and to train."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

import vqtool
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import Results
from vqtool.bench.coder import Subject
from vqtool.bench.peers import PEERS
from vqtool.bench.timing import interleaved_seconds

REPEATS = 3
SCHEMES = ("lbg", "pyramid", "twolayer", "adaptive", "ecvq", "tsvq")
TRAINING_SETS = {"lbg": "kodak", "pyramid": "kodak", "twolayer": "kodak", "ecvq": "kodak", "tsvq": "ct/train"}
JPEG_2000, AVIF = PEERS["jpeg2000"], PEERS["avif"]


def run(data: Path) -> None:
    subjects = map(pictures.load, pictures.timed_paths(data / "kodak"))
    times = [interleaved_seconds(_jobs(subject), REPEATS) for subject in subjects]
    with Results(
        f"The mean over {len(times)} Kodak pictures on one thread, with the peers near 0.5 bpp"
    ) as results:
        for scheme in SCHEMES:
            # adaptive trains as it encodes.
            for action, peer in (
                ("encode", AVIF if scheme == "adaptive" else JPEG_2000),
                ("decode", JPEG_2000),
            ):
                own, other = (fmean(each[action, name] for each in times) for name in (scheme, peer.name))
                results.ratio(f"{action}, {scheme} / {peer.label}", own, other, at_most=1)
    with Results("Training on two cores") as results, tempfile.TemporaryDirectory() as scratch:
        for scheme, folder in TRAINING_SETS.items():
            cost = commands.cost_of(
                "train", data / folder, "-s", scheme, "-o", Path(scratch) / "a.vqb", "-j", 2
            )
            memory = f"{cost.peak_mib:.0f} MiB"
            results.figure(f"{scheme} on {folder}", cost.seconds, "{:.0f} s", at_most=60, detail=memory)


def _jobs(subject: Subject) -> dict[tuple[str, str], Callable[[], object]]:
    jobs: dict[tuple[str, str], Callable[[], object]] = {}
    for peer in (JPEG_2000, AVIF):
        jobs["encode", peer.name] = encode = partial(
            peer.encode, subject, pictures.setting_near(peer, subject)
        )
        jobs["decode", peer.name] = partial(peer.decode, subject, encode())
    for scheme in SCHEMES:
        jobs["encode", scheme] = encode = partial(vqtool.encode, subject.picture, scheme=scheme, threads=1)
        jobs["decode", scheme] = partial(vqtool.decode, encode(), threads=1)
    return jobs
