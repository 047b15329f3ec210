"""Lossless files against optimised PNG, JPEG 2000 and JPEG XL, and the sizes that a bound allows."""

import io
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

import vqtool
from scripts.benchmarks.rig import pictures
from scripts.benchmarks.rig.results import RATIO, Results
from scripts.papers.tables import markdown
from vqtool.images.picture import Samples
from vqtool.images.read import read_picture

SETS = ("kodak", "ct/test", "faces/test", "screen")
BOUNDS = (1, 2, 4, 8)
MOST_OF_JPEG_2000 = 0.97
FAST_MOST_OF_JPEG_2000 = 0.95


@dataclass(frozen=True)
class Codec:
    name: str
    encode: Callable[[Samples], bytes | bytearray]
    decode: Callable[[bytes], Samples]
    max_error: int = 0


@dataclass(frozen=True)
class Outcome:
    """Of one codec on one set. The times are the processor's, as means for a picture."""

    sizes_bytes: tuple[int, ...]
    bpp: float
    encode_seconds: float
    decode_seconds: float


def _optimised_png(samples: Samples) -> bytes:
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "PNG", optimize=True)
    return file.getvalue()


def _own(name: str, effort: int = 2, max_error: int = 0) -> Codec:
    encode = partial(vqtool.encode, max_error=max_error, effort=effort, threads=1)
    return Codec(name, encode, partial(vqtool.decode, threads=1), max_error)


PNG = Codec("PNG", _optimised_png, imagecodecs.png_decode)
JPEG_2000 = Codec(
    "JPEG 2000",
    partial(imagecodecs.jpeg2k_encode, reversible=True, mct=True, codecformat="j2k", numthreads=1),
    partial(imagecodecs.jpeg2k_decode, numthreads=1),
)
JPEG_XL = Codec(
    "JPEG XL",
    partial(imagecodecs.jpegxl_encode, lossless=True, effort=7, numthreads=1),
    partial(imagecodecs.jpegxl_decode, numthreads=1),
)
FAST, USUAL = _own("vqtool -e 1", 1), _own("vqtool")
LOSSLESS = (PNG, JPEG_2000, JPEG_XL, FAST, USUAL, _own("vqtool -e 3", 3))


def measure(codec: Codec, originals: Sequence[Samples]) -> Outcome:
    sizes, encode_seconds, decode_seconds = [], 0.0, 0.0
    for samples in originals:
        start = time.process_time()
        file = bytes(codec.encode(samples))
        middle = time.process_time()
        decoded = codec.decode(file)
        decode_seconds += time.process_time() - middle
        encode_seconds += middle - start
        if np.abs(decoded.reshape(samples.shape).astype(np.int32) - samples).max() > codec.max_error:
            raise AssertionError(f"{codec.name} did not give the picture back")
        sizes.append(len(file))
    pixels = sum(samples.shape[0] * samples.shape[1] for samples in originals)
    count = len(originals)
    return Outcome(tuple(sizes), 8 * sum(sizes) / pixels, encode_seconds / count, decode_seconds / count)


def run(data: Path) -> None:
    paths = {name: pictures.paths_in(data / name) for name in SETS}
    sets = {name: [read_picture(path).samples.squeeze() for path in paths[name]] for name in SETS}
    outcomes = {codec: {name: measure(codec, sets[name]) for name in SETS} for codec in LOSSLESS}
    rows = [
        [codec.name, *(f"{by_set[name].bpp:.3f}" for name in SETS), *_milliseconds(by_set["kodak"])]
        for codec, by_set in outcomes.items()
    ]
    print("Bits per pixel, and time for a Kodak picture\n")
    print(markdown(["Codec", *SETS, "Encode, ms", "Decode, ms"], rows))
    _print_targets(outcomes, paths["screen"])
    _print_fast_targets(outcomes)
    bounded = [_own(str(bound), max_error=bound) for bound in BOUNDS]
    rows = [[codec.name, *(f"{measure(codec, sets[name]).bpp:.3f}" for name in SETS)] for codec in bounded]
    print("Bits per pixel under a bound\n")
    print(markdown(["--max-error", *SETS], rows))


def _milliseconds(outcome: Outcome) -> list[str]:
    return [f"{1000 * seconds:.0f}" for seconds in (outcome.encode_seconds, outcome.decode_seconds)]


def _print_fast_targets(outcomes: dict[Codec, dict[str, Outcome]]) -> None:
    with Results("The least effort, to JPEG 2000") as results:
        for name in SETS[:2]:
            own, peer = outcomes[FAST][name], outcomes[JPEG_2000][name]
            results.figure(f"{name}, size", own.bpp / peer.bpp, "{:.3f}×", at_most=FAST_MOST_OF_JPEG_2000)
            results.ratio(f"{name}, time to decode", own.decode_seconds, peer.decode_seconds, at_most=1)


def _print_targets(outcomes: dict[Codec, dict[str, Outcome]], screenshots: Sequence[Path]) -> None:
    own = outcomes[USUAL]
    with Results("Lossless size as a ratio") as results:
        for name in SETS[:-1]:
            for peer, most in ((JPEG_2000, MOST_OF_JPEG_2000), (JPEG_XL, 1)):
                ratio = own[name].bpp / outcomes[peer][name].bpp
                results.figure(f"{name}, to {peer.name}", ratio, RATIO, at_most=most)
        for index, path in enumerate(screenshots):
            # The source may have been through a better optimiser than Pillow's.
            png = min(outcomes[PNG]["screen"].sizes_bytes[index], path.stat().st_size)
            size, jpeg_xl = own["screen"].sizes_bytes[index], outcomes[JPEG_XL]["screen"].sizes_bytes[index]
            detail = f"{size:,} / {png:,} bytes; JPEG XL {jpeg_xl:,}"
            results.figure(f"{path.stem}, to optimised PNG", size / png, RATIO, at_most=1, detail=detail)
