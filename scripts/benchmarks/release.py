"""The core against release 1, in the same run: its times, and that it writes and reads the same."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from scripts.benchmarks.rig import pictures, releases
from scripts.benchmarks.rig.releases import Server
from scripts.benchmarks.rig.results import Results

REPEATS = 5


class Case(NamedTuple):
    title: str
    groups: Sequence[Sequence[Any]]
    """Pictures that are timed in one go."""
    options: dict[str, Any]
    most_to_decode: float | None


def run(data: Path) -> None:
    subjects = [pictures.load(path) for path in pictures.timed_paths(data / "kodak")]
    kodak = [[subject.samples] for subject in subjects]
    faces = [[pictures.load(path).samples for path in pictures.paths_in(data / "faces" / "test")]]
    quality = round(fmean(pictures.setting_near(pictures.at_effort(2), subject) for subject in subjects))
    cases = (
        Case(f"Kodak, -q {quality} -e 1", kodak, {"quality": quality, "effort": 1}, None),
        Case(f"Kodak, -q {quality} -e 2", kodak, {"quality": quality, "effort": 2}, 0.85),
        Case(f"Kodak, -q {quality} -e 3", kodak, {"quality": quality, "effort": 3}, 0.85),
        Case("faces", faces, {}, 0.7),
        Case("Kodak, lossless", kodak[::3], {"max_error": 0}, 0.75),
    )
    with (
        closing(Server(releases.ROOT)) as own,
        closing(Server(releases.release_1())) as old,
        Results("This checkout / release 1") as results,
    ):
        for case in cases:
            _compare(case, (own, old), results)


def _compare(case: Case, servers: Sequence[Server], results: Results) -> None:
    encoding, files, same_files = _time(servers, "encode", case.groups, case.options)
    decoding, _, same_pictures = _time(servers, "decode", files, {})
    results.ratio(f"{case.title}: encode", encoding[0], encoding[1], at_most=1)
    results.ratio(f"{case.title}: decode", decoding[0], decoding[1], at_most=case.most_to_decode)
    results.check(f"{case.title}: the same files and pictures", same_files and same_pictures)


def _time(
    servers: Sequence[Server], function: str, groups: Sequence[Sequence[Any]], options: dict[str, Any]
) -> tuple[list[float], list[list[Any]], bool]:
    """Each server's mean of the groups' median times; the last one's outputs; and whether all gave those."""
    seconds, outputs, same = [], [], True
    for group in groups:
        turns = [[server.call(function, group, **options) for server in servers] for _ in range(REPEATS)]
        seconds.append([median(turn[number][0] for turn in turns) for number in range(len(servers))])
        (_, ours), (_, theirs) = turns[0]
        same &= all(map(np.array_equal, ours, theirs))
        outputs.append(theirs)
    return np.mean(seconds, axis=0).tolist(), outputs, same
