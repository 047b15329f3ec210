"""Pictures that are very large or very thin, made of tiled Kodak: memory, regions, and Ctrl-C."""

import signal
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import vqtool
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import RATIO, Results
from vqtool.bench.timing import interleaved_seconds
from vqtool.images.picture import Picture, Samples
from vqtool.images.write import write_picture

LARGE_SHAPE = (6000, 8000)
REGION_SIDE = 512
THIN_PIXELS = 2_000_000
REPEATS = 3
RATES: dict[str, dict[str, Any]] = {"lossy": {}, "lossless": {"max_error": 0}}
INTERRUPT_SECONDS = (0.1, 0.3, 0.6)


def run(data: Path) -> None:
    kodak = [pictures.load(path).samples for path in pictures.timed_paths(data / "kodak")]
    mosaic = np.hstack([each for each in kodak if each.shape == kodak[0].shape])
    with tempfile.TemporaryDirectory() as scratch:
        _large(_tiled(mosaic, *LARGE_SHAPE), Path(scratch))
        side = round(THIN_PIXELS**0.5)
        _thin(_tiled(mosaic, side, side + 1), Path(scratch))


def _tiled(mosaic: Samples, height: int, width: int) -> Samples:
    """Each band of tiles is shifted and shaded, so that nothing repeats exactly down the picture."""
    rows, columns, _ = mosaic.shape
    bands = (
        np.roll(mosaic, 301 * band, axis=1).clip(band) - np.uint8(band) for band in range(-(-height // rows))
    )
    return np.tile(np.vstack(list(bands)), (1, -(-width // columns), 1))[:height, :width].copy()


def _costs(
    samples: Samples, rate: dict[str, Any], scratch: Path
) -> tuple[bytes, commands.Cost, commands.Cost]:
    """The file, and what whole commands cost to make it from a PPM and to give that back."""
    source, file = scratch / "picture.ppm", scratch / "picture.vqz"
    source.write_bytes(write_picture(Picture(samples), "ppm"))
    flags = [part for name, value in rate.items() for part in (f"--{name.replace('_', '-')}", value)]
    encoding = commands.cost_of("encode", source, "-o", file, "--force", *flags)
    return file.read_bytes(), encoding, commands.cost_of("decode", file, "-o", source, "--force")


def _large(samples: Samples, scratch: Path) -> None:
    height, width, _ = samples.shape
    x, y = (width - REGION_SIDE) // 2, (height - REGION_SIDE) // 2
    with Results(f"{width}×{height}") as results:
        for title, rate in RATES.items():
            file, *costs = _costs(samples, rate, scratch)
            for action, cost, most in zip(("encode", "decode"), costs, (4, 2.5), strict=True):
                multiple = cost.peak_mib * 2**20 / samples.nbytes
                detail = f"{cost.peak_mib:.0f} MiB"
                results.figure(
                    f"{title}, {action}: peak memory / the picture",
                    multiple,
                    RATIO,
                    at_most=most,
                    detail=detail,
                )
            whole_seconds, whole = _timed(partial(vqtool.decode, file, threads=1))
            seconds, part = _timed(
                partial(vqtool.decode, file, region=(x, y, REGION_SIDE, REGION_SIDE), threads=1)
            )
            results.ratio(
                f"{title}: a region of {REGION_SIDE}² / the whole", seconds, whole_seconds, at_most=0.25
            )
            results.check(
                f"{title}: the same pixels", np.array_equal(part, whole[y:, x:][:REGION_SIDE, :REGION_SIDE])
            )
            calls = (partial(vqtool.encode, samples, **rate), partial(vqtool.decode, file))
            slowest = max(_seconds_to_stop(call, after) for call in calls for after in INTERRUPT_SECONDS)
            results.figure(f"{title}: the longest wait after Ctrl-C", slowest, "{:.2f} s", at_most=0.5)


def _timed(call: Callable[[], Samples]) -> tuple[float, Samples]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def _seconds_to_stop(call: Callable[[], object], after_seconds: float) -> float:
    """A timer's signal takes the path of Ctrl-C's, and needs no second thread to send it."""
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    due = time.perf_counter() + after_seconds
    try:
        signal.setitimer(signal.ITIMER_REAL, after_seconds)
        call()
        signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        pass
    signal.signal(signal.SIGALRM, usual)
    return max(time.perf_counter() - due, 0)


def _thin(square: Samples, scratch: Path) -> None:
    """The same pixels in one row and in one column."""
    shapes = {"square": square, "one row": square.reshape(1, -1, 3), "one column": square.reshape(-1, 1, 3)}
    with Results(f"{square[..., 0].size:,} pixels, against a square") as results:
        for title, rate in RATES.items():
            costs = {name: _costs(samples, rate, scratch) for name, samples in shapes.items()}
            encodes = {name: partial(vqtool.encode, each, threads=1, **rate) for name, each in shapes.items()}
            decodes = {name: partial(vqtool.decode, file, threads=1) for name, (file, *_) in costs.items()}
            actions: dict[str, Mapping[str, Callable[[], object]]] = {"encode": encodes, "decode": decodes}
            for place, (action, jobs) in enumerate(actions.items()):
                seconds = interleaved_seconds(jobs, 1 if rate else REPEATS)
                peaks = {name: each[1:][place].peak_mib for name, each in costs.items()}
                for name in list(shapes)[1:]:
                    results.ratio(
                        f"{title}, {name}, {action}: time", seconds[name], seconds["square"], at_most=3
                    )
                    results.figure(
                        f"{title}, {name}, {action}: peak memory",
                        peaks[name] / peaks["square"],
                        RATIO,
                        at_most=3,
                        detail=f"{peaks[name]:.0f} MiB",
                    )
