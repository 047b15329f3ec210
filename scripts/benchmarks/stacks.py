"""Stacks: what the frame before saves, the cost of reaching one frame, and memory against length."""

import io
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

import vqtool
from scripts.benchmarks.lossless import JPEG_2000, JPEG_XL
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import PERCENT, RATIO, Results
from vqtool.images.picture import Samples
from vqtool.images.read import read_picture

FRAMES = 500
FRAME_SIDE = 96
REPEATS = 9
SAME_MEMORY = 1.1
PSNR = 36
CT_PEERS = {"JPEG-LS": imagecodecs.jpegls_encode, "JPEG XL": JPEG_XL.encode, "JPEG 2000": JPEG_2000.encode}


def run(data: Path) -> None:
    camera = np.stack(
        [read_picture(path).samples for path in pictures.paths_in(data / "collections/camera/test")]
    )
    with TemporaryDirectory() as folder:
        with Results("Lossless size") as results:
            _camera(results, camera)
            _ct(results, sorted((data / "dicom/ct").iterdir()))
            _scans(results, pictures.paths_in(data / "scans"), Path(folder))
        with Results(f"Size at --psnr {PSNR}") as results:
            _lossy(results, camera)
        with Results("Time and memory") as results:
            _one_frame(results, camera)
            _memory(results, camera, Path(folder))


def _exact(frames: Samples) -> bytes:
    data = vqtool.encode(frames, stack=True, max_error=0, threads=1)
    if not np.array_equal(vqtool.decode(data, threads=1), frames):
        raise AssertionError("the stack did not come back")
    return data


def _camera(results: Results, frames: Samples) -> None:
    own, apart = (
        len(_exact(frames)),
        sum(len(vqtool.encode(frame, max_error=0, threads=1)) for frame in frames),
    )
    detail = f"{own:,} / {apart:,} bytes"
    results.figure(
        "camera, to its frames apart", 100 * (own / apart - 1), PERCENT, at_most=-15, detail=detail
    )


def _lossy(results: Results, frames: Samples) -> None:
    own = len(vqtool.encode(frames, stack=True, psnr=PSNR, threads=1))
    apart = sum(len(vqtool.encode(frame, psnr=PSNR, threads=1)) for frame in frames)
    detail = f"{own:,} / {apart:,} bytes"
    results.figure("camera, to its frames apart", 100 * (own / apart - 1), PERCENT, detail=detail)


def _ct(results: Results, paths: list[Path]) -> None:
    """The peers take no signed samples, so they get them shifted to start at 0."""
    import pydicom

    series = np.stack([pydicom.dcmread(path).pixel_array for path in paths])
    own, shifted = len(_exact(series)), (series.astype(np.int32) - series.min()).astype(np.uint16)
    for name, encode in CT_PEERS.items():
        peer = sum(len(encode(frame)) for frame in shifted)
        most = 0.87 if name == "JPEG-LS" else None
        results.figure(
            f"CT, to {name}", own / peer, "{:.3f}×", at_most=most, detail=f"{own:,} / {peer:,} bytes"
        )


def _scans(results: Results, paths: list[Path], folder: Path) -> None:
    pages = [Image.fromarray(read_picture(path).samples[..., 0] > 0) for path in paths]
    source, packed, back = (folder / name for name in ("scans.tif", "scans.vqz", "back.tif"))
    pages[0].save(source, save_all=True, append_images=pages[1:], compression="group4")
    commands.run(commands.vqtool_line("encode", source, "--max-error", 0))
    commands.run(commands.vqtool_line("decode", packed, "--compact", "-o", back))
    with Image.open(io.BytesIO(back.read_bytes())) as image:
        is_same = []
        for number, page in enumerate(pages):
            image.seek(number)
            is_same.append(image.mode == "1" and image.tobytes() == page.tobytes())
    results.check("scans come back as the same bilevel pages", all(is_same))
    group_4 = source.stat().st_size
    for what, path, most in (("scans as a .vqz", packed, None), ("scans back with --compact", back, 1.05)):
        detail = f"{path.stat().st_size:,} / {group_4:,} bytes"
        results.figure(
            f"{what}, to Group 4", path.stat().st_size / group_4, RATIO, at_most=most, detail=detail
        )


def _footage(camera: Samples, count: int) -> Samples:
    """The middle of the camera's green channel, round and round."""
    top, left = (max(side - FRAME_SIDE, 0) // 2 for side in camera.shape[1:3])
    return camera[:, top : top + FRAME_SIDE, left : left + FRAME_SIDE, 1][np.arange(count) % len(camera)]


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _one_frame(results: Results, camera: Samples) -> None:
    """The slowest of ten neighbours, among which is the last of a group."""
    decode = partial(vqtool.decode, _exact(_footage(camera, FRAMES)), threads=1)
    ten = partial(vqtool.decode, _exact(_footage(camera, 10)), threads=1)
    works = [ten, *(partial(decode, frame=FRAMES // 2 + step) for step in range(10))]
    rounds = [[_seconds(work) for work in works] for _ in range(REPEATS)]
    of_ten, *of_one = map(statistics.median, zip(*rounds, strict=True))
    results.ratio(f"the slowest frame of {FRAMES}, to a stack of 10", max(of_one), of_ten, at_most=1)


def _memory(results: Results, camera: Samples, folder: Path) -> None:
    peaks = []
    for count in (10 * FRAMES, FRAMES):
        source, packed = folder / f"{count}.tif", folder / f"{count}.vqz"
        tifffile.imwrite(source, _footage(camera, count), photometric="minisblack")
        encoding = commands.cost_of("encode", source, "--max-error", 0, "-e", 1)
        peaks.append((encoding.peak_mib, commands.cost_of("decode", packed).peak_mib))
    for command, (long, short) in zip(("encode", "decode"), zip(*peaks, strict=True), strict=True):
        what = f"memory to {command} {10 * FRAMES:,} frames, to {FRAMES}"
        results.figure(what, long / short, RATIO, at_most=SAME_MEMORY, detail=f"{long:.0f} / {short:.0f} MiB")
