"""What a second core gains, and what a very large picture costs."""

import multiprocessing
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import MIB, RATIO, Results
from vqtool.bench.coder import Subject
from vqtool.bench.own import Own
from vqtool.bench.timing import interleaved_seconds
from vqtool.codec.settings import EncodeSettings

REPEATS = 3
CONTROL_ENCODES = 20
FOLDER_COPIES = (4, 20)
"""Of Kodak. Starting up, which no second job shares, weighs on the smaller folder."""
ONE, TWO = (Own(EncodeSettings(threads=threads)) for threads in (1, 2))


def run(data: Path) -> None:
    kodak = pictures.timed_paths(data / "kodak")
    medium, huge = sorted(
        pictures.paths_in(data / "large"), key=lambda path: pictures.load(path).samples.size
    )
    # One quality for all: what a sample costs follows the step, and a large picture has less in each pixel.
    quality = sum(pictures.setting_near(ONE, pictures.load(path)) for path in kodak) / len(kodak)
    with Results(f"At -q {quality:.0f}, which is near 0.5 bpp on Kodak") as results:
        _two_cores(pictures.load(kodak[0]), quality, results)
        _threads(pictures.load(medium), quality, results)
        for copies in FOLDER_COPIES:
            with tempfile.TemporaryDirectory() as scratch:
                _jobs(pictures.paths_in(data / "kodak") * copies, Path(scratch), quality, results)
        with tempfile.TemporaryDirectory() as scratch:
            _memory(huge, Path(scratch), quality, results)
        _time_per_pixel(pictures.load(huge), list(map(pictures.load, kodak)), quality, results)


def _size(subject: Subject) -> str:
    return f"{subject.samples.shape[1]}×{subject.samples.shape[0]}"


def _two_cores(subject: Subject, quality: float, results: Results) -> None:
    """What the machine allows: two cores may share their caches, or be one core's two threads."""

    def work() -> None:
        for _ in range(CONTROL_ENCODES):
            ONE.encode(subject, quality)

    def side_by_side(count: int) -> None:
        processes = [multiprocessing.get_context("fork").Process(target=work) for _ in range(count)]
        for process in processes:
            process.start()
        for process in processes:
            process.join()

    seconds = interleaved_seconds({count: partial(side_by_side, count) for count in (1, 2)}, 2 * REPEATS + 1)
    results.ratio("two processes that share no work: in turn / at once", 2 * seconds[1], seconds[2])


def _threads(subject: Subject, quality: float, results: Results) -> None:
    file = ONE.encode(subject, quality)
    encodes = {coder.encoding.threads: partial(coder.encode, subject, quality) for coder in (ONE, TWO)}
    decodes = {coder.encoding.threads: partial(coder.decode, subject, file) for coder in (ONE, TWO)}
    for action, jobs in (("encode", encodes), ("decode", decodes)):
        seconds = interleaved_seconds(jobs, 2 * REPEATS + 1)
        results.ratio(f"{_size(subject)}, {action}: one thread / two", seconds[1], seconds[2], at_least=1.6)
    same = encodes[2]() == file and decodes[1]().tobytes() == decodes[2]().tobytes()
    results.check("the same bytes on two threads", same)


def _jobs(paths: list[Path], scratch: Path, quality: float, results: Results) -> None:
    source = scratch / "originals"
    source.mkdir()
    for number, path in enumerate(paths):
        (source / f"{number}-{path.name}").write_bytes(path.read_bytes())
    for action, options in (("encode", ("-q", quality)), ("decode", ())):
        outputs = {jobs: scratch / f"{action}-{jobs}" for jobs in (1, 2)}
        lines = {
            jobs: commands.vqtool_line(
                action, source, "-o", output, "-j", jobs, "--force", "--quiet", *options
            )
            for jobs, output in outputs.items()
        }
        seconds = interleaved_seconds(
            {jobs: partial(commands.run, line) for jobs, line in lines.items()}, REPEATS
        )
        results.ratio(f"{len(paths)} files, {action}: one job / two", seconds[1], seconds[2], at_least=1.8)
        results.check(
            "the same bytes on two jobs", commands.contents(outputs[1]) == commands.contents(outputs[2])
        )
        source = outputs[1]


def _memory(path: Path, scratch: Path, quality: float, results: Results) -> None:
    size, file = _size(pictures.load(path)), scratch / "huge.vqz"
    encoding = commands.cost_of("encode", path, "-o", file, "-q", quality)
    results.figure(f"{size}, encode: peak memory", encoding.peak_mib, MIB, at_most=1024)
    decoding = commands.cost_of("decode", file, "-o", scratch / "huge.png")
    results.figure(f"{size}, decode to PNG: peak memory", decoding.peak_mib, MIB, at_most=1024)


def _time_per_pixel(huge: Subject, kodak: list[Subject], quality: float, results: Results) -> None:
    subjects = [huge, *kodak]
    files = [ONE.encode(subject, quality) for subject in subjects]
    actions: dict[str, Callable[[int], object]] = {
        "encode": lambda index: ONE.encode(subjects[index], quality),
        "decode": lambda index: ONE.decode(subjects[index], files[index]),
    }
    for action, job in actions.items():
        jobs = {index: partial(job, index) for index in range(len(subjects))}
        first, *others = interleaved_seconds(jobs, REPEATS).values()
        ratio = (first / huge.samples.size) / (sum(others) / sum(each.samples.size for each in kodak))
        detail = f"{first:.2f} s at {huge.bpp(len(files[0])):.2f} bpp"
        results.figure(
            f"{_size(huge)}, {action}: time per pixel / Kodak's", ratio, RATIO, at_most=1.3, detail=detail
        )
