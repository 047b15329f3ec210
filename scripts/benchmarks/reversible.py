"""`--reversible`: JPEG files against Lepton and JPEG XL, how little any file grows, and a video's memory."""

import io
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import imagecodecs
import lepton_jpeg_python as lepton
from PIL import Image

import vqtool
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import MIB, Results
from scripts.papers.tables import markdown

SHARE = "{:.3f}"
VIDEO_BYTES, VIDEO_PIECE_BYTES = 4 * 10**9, 10**7
PROGRESSIVE_QUALITIES = (60, 75, 85, 92)


@dataclass(frozen=True)
class Coder:
    name: str
    encode: Callable[[bytes], bytes | bytearray]
    restore: Callable[[bytes], bytes | bytearray]


@dataclass
class Outcome:
    """Sums over some files. The times are the processor's."""

    size_bytes: int = 0
    encode_seconds: float = 0
    restore_seconds: float = 0


OWN = Coder("vqtool", partial(vqtool.encode, reversible=True, threads=1), partial(vqtool.restore, threads=1))
LEPTON = Coder("Lepton", lepton.compress_bytes, lepton.decompress_bytes)
JPEG_XL = Coder(
    "JPEG XL",
    partial(imagecodecs.jpegxl_encode_jpeg, numthreads=1),
    partial(imagecodecs.jpegxl_decode_jpeg, numthreads=1),
)


def measure(coders: Sequence[Coder], files: Sequence[bytes]) -> dict[Coder, Outcome]:
    """The coders take turns at each file, so that a busy machine slows all alike."""
    outcomes = {coder: Outcome() for coder in coders}
    for file in files:
        for coder, outcome in outcomes.items():
            start = time.process_time()
            packed = bytes(coder.encode(file))
            middle = time.process_time()
            restored = coder.restore(packed)
            outcome.restore_seconds += time.process_time() - middle
            outcome.encode_seconds += middle - start
            outcome.size_bytes += len(packed)
            if restored != file:
                raise AssertionError(f"{coder.name} did not give the file back")
    return outcomes


def run(data: Path) -> None:
    with Results("Camera files") as results:
        outcomes, total_bytes = _cameras(data / "jpeg/test", results)
    rows = [
        [
            coder.name,
            SHARE.format(each.size_bytes / total_bytes),
            f"{each.encode_seconds:.1f}",
            f"{each.restore_seconds:.1f}",
        ]
        for coder, each in outcomes.items()
    ]
    print(markdown(["Coder", "Share of the JPEGs", "Encode, s", "Restore, s"], rows))
    with Results("Other files") as results:
        _progressive(data / "kodak", results)
        _growth([data / "formats", data / "faults"], results)
        _video(results)


def _cameras(folder: Path, results: Results) -> tuple[dict[Coder, Outcome], int]:
    files = [path.read_bytes() for path in sorted(folder.iterdir())]
    outcomes = measure((OWN, LEPTON, JPEG_XL), files)
    own, peer = outcomes[OWN], outcomes[LEPTON]
    results.figure("Size, to Lepton's", own.size_bytes / peer.size_bytes, SHARE, at_most=0.95)
    results.figure("Size, to JPEG XL's", own.size_bytes / outcomes[JPEG_XL].size_bytes, SHARE)
    results.ratio("Restoring, to Lepton's", own.restore_seconds, peer.restore_seconds, at_most=3)
    results.ratio("Encoding with its proof, to Lepton's", own.encode_seconds, peer.encode_seconds, at_most=6)
    return outcomes, sum(map(len, files))


def _progressive(folder: Path, results: Results) -> None:
    files = []
    for number, path in enumerate(pictures.paths_in(folder)):
        file, quality = io.BytesIO(), PROGRESSIVE_QUALITIES[number % len(PROGRESSIVE_QUALITIES)]
        with Image.open(path) as image:
            image.save(file, "JPEG", quality=quality, progressive=True)
        files.append(file.getvalue())
    share = measure([OWN], files)[OWN].size_bytes / sum(map(len, files))
    results.figure("Progressive JPEGs of Kodak, to their size", share, SHARE, at_most=0.87)


def _growth(folders: Sequence[Path], results: Results) -> None:
    paths = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    packed = {path: vqtool.encode(path, reversible=True) for path in paths}
    results.check(
        f"{len(paths)} sound and corrupt files come back",
        all(vqtool.restore(packed[path]) == path.read_bytes() for path in paths),
    )
    growth = max(len(packed[path]) - path.stat().st_size - len(os.fsencode(path.name)) for path in paths)
    results.figure("The most that one grows, beside its name", growth, "{:.0f} bytes", at_most=100)


def _video(results: Results) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, archive = Path(scratch, "photos"), Path(scratch, "archive")
        folder.mkdir()
        noise = os.urandom(VIDEO_PIECE_BYTES)
        with (folder / "video.mp4").open("wb") as video:
            video.writelines(noise for _ in range(VIDEO_BYTES // VIDEO_PIECE_BYTES))
        (folder / "video.xmp").write_text("<x:xmpmeta/>")
        for line in (
            ("encode", folder, "-o", archive, "--reversible"),
            ("verify", archive, "--against", folder),
            ("decode", archive, "-o", folder, "--force"),
        ):
            cost = commands.cost_of(*line)
            what = f"Memory to {line[0]} a video of {VIDEO_BYTES / 10**9:g} GB"
            results.figure(what, cost.peak_mib, MIB, at_most=300, detail=f"{cost.seconds:.0f} s")
