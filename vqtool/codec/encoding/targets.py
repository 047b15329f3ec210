"""Meets a size or a PSNR with a scheme's layers, by turning its quality or by cutting its stream."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from vqtool.codec.encoding import excerpts
from vqtool.codec.encoding.candidates import Candidate, Candidates
from vqtool.codec.encoding.search import Search
from vqtool.errors import TargetError
from vqtool.schemes.base import Encoding, Layer

SIZE_TOLERANCE = 0.017
"""In the logarithm of the size: a smooth scheme fills 98.3% or more."""
PSNR_TOLERANCE = 0.095
ROUGH_SIZE = 0.05
ROUGH_PSNR = 0.7
STEPPED_TOLERANCE_SHARE = 0.25
"""Bisection halves the gap for each trial, and can afford to come closer."""
QUALITY_RESOLUTION = 0.05
NUDGED_PIXELS = 1 << 22

# First guesses for a smooth scheme, from photographs. The search corrects them after one trial.
MIDDLE_QUALITY = 55.0
MIDDLE_BPP = 0.55
MIDDLE_PSNR = 35.0
LOG_SIZE_PER_QUALITY = 0.038
PSNR_PER_QUALITY = 0.19


@dataclass(frozen=True)
class Ceiling:
    """A size that is never passed, and whether the user gave it in bits per pixel."""

    size_bytes: int
    bpp: float | None = None

    def out_of_reach(self, nearest_bytes: int, pixels: int, subject: str) -> TargetError:
        nearest = f"{nearest_bytes} bytes"
        wanted = f"{self.size_bytes} bytes"
        if self.bpp is not None:
            nearest = f"{-(-80_000 * nearest_bytes // pixels) / 10_000:.4f} bpp ({nearest})"
            wanted = f"{self.bpp:g} bpp"
        return TargetError(f"{wanted} is out of reach: the smallest {subject} is {nearest}")


def ceiling_of(size: int | None, bpp: float | None, pixels: int) -> Ceiling | None:
    if bpp is not None:
        return Ceiling(math.floor(min(bpp * pixels / 8, 2**62)), bpp)
    return None if size is None else Ceiling(size)


def fit_size(candidates: Candidates, ceiling: Ceiling) -> Candidate:
    """The fullest file within the ceiling."""
    # A rate's ceiling was rounded down to a whole byte, which in a tiny file takes some of the tolerance.
    size_bytes = max(ceiling.size_bytes, 1)
    rounding = 0 if ceiling.bpp is None else 1 / size_bytes
    tolerance = max(SIZE_TOLERANCE - rounding, SIZE_TOLERANCE / 4)
    search = _search_size(candidates, size_bytes, tolerance, _nudges(candidates))
    if not search.met:
        raise ceiling.out_of_reach(len(search.best.data), candidates.pixels, f"{candidates.scheme.name} file")
    if candidates.scheme.smooth and not search.close_enough and search.points[-1].knob == search.hard:
        # The ceiling is past all that the scheme can spend, where an exact file is often the smaller.
        return min(search.best, candidates.direct(None), key=lambda candidate: len(candidate.data))
    return search.best


def reach_psnr(candidates: Candidates, floor: float, tolerance: float = PSNR_TOLERANCE) -> Candidate:
    """The file that passes the floor by the least. It is measured."""
    search = _search_psnr(candidates, floor, tolerance, _nudges(candidates))
    if not search.met:
        nearest = math.floor(100 * (floor + search.slack)) / 100
        raise TargetError(
            f"{floor:g} dB is out of reach: the most that {candidates.scheme.name} gives is "
            f"{nearest:.2f} dB; --max-error goes further"
        )
    return search.best


def quality_near_psnr(candidates: Candidates, psnr: float) -> float:
    """Roughly where a smooth scheme gives this PSNR."""
    return _search_psnr(candidates, psnr - ROUGH_PSNR, 2 * ROUGH_PSNR, 0).points[-1].knob


def _nudges(candidates: Candidates) -> int:
    """The smaller a picture, the noisier its curve and the cheaper a trial."""
    return min(max(NUDGED_PIXELS // candidates.pixels, 6), 160)


def _search_size(
    candidates: Candidates, size_bytes: float, tolerance: float, nudges: int
) -> Search[Candidate]:
    knob = _knob_of(candidates)

    def trial(setting: float) -> tuple[float, Candidate]:
        candidate = candidates.lossy(knob.encode(setting))
        return math.log(size_bytes / len(candidate.data)), candidate

    search = Search(trial, knob.high, knob.low, tolerance * knob.tolerance_share)
    if not knob.smooth:
        search.bisect(knob.resolution)
    elif excerpt := excerpts.in_tiles(candidates):
        rough = _search_size(excerpt, size_bytes * excerpt.pixels / candidates.pixels, ROUGH_SIZE, 0)
        search.interpolate(*rough.ending(-LOG_SIZE_PER_QUALITY), nudges)
    else:
        start = (
            MIDDLE_QUALITY + math.log(8 * size_bytes / candidates.pixels / MIDDLE_BPP) / LOG_SIZE_PER_QUALITY
        )
        search.interpolate(start, -LOG_SIZE_PER_QUALITY, nudges)
    return search


def _search_psnr(candidates: Candidates, floor: float, tolerance: float, nudges: int) -> Search[Candidate]:
    knob = _knob_of(candidates)

    def trial(setting: float) -> tuple[float, Candidate]:
        candidate = candidates.lossy(knob.encode(setting), measure=True)
        assert candidate.psnr is not None
        return candidate.psnr - floor, candidate

    search = Search(trial, knob.low, knob.high, tolerance * knob.tolerance_share)
    if not knob.smooth:
        search.bisect(knob.resolution)
        return search
    floor_in_span = floor - 20 * math.log10(candidates.depth.peak / candidates.levels.span)
    if excerpt := excerpts.in_tiles(candidates):
        rough = _search_psnr(excerpt, floor_in_span, ROUGH_PSNR / 2, 0)
        search.interpolate(*rough.ending(PSNR_PER_QUALITY), nudges)
    else:
        start = MIDDLE_QUALITY + (floor_in_span - MIDDLE_PSNR) / PSNR_PER_QUALITY
        search.interpolate(min(max(start, 0), 100), PSNR_PER_QUALITY, nudges)
    return search


@dataclass(frozen=True)
class _Knob:
    encode: Callable[[float], Encoding]
    low: float
    high: float
    resolution: float = QUALITY_RESOLUTION
    tolerance_share: float = 1.0
    smooth: bool = False


def _knob_of(candidates: Candidates) -> _Knob:
    scheme = candidates.scheme
    low, high = scheme.quality_range
    if scheme.cuts_anywhere:
        layers = candidates.encoder(high).layers
        total = max(sum(len(layer.data) for layer in layers), 1)
        return _Knob(lambda kept: Encoding(_cut(layers, int(kept))), 1, total, 0.5, tolerance_share=0)
    if scheme.smooth:
        return _Knob(candidates.encoder, low, high, smooth=True)
    return _Knob(candidates.encoder, low, high, tolerance_share=STEPPED_TOLERANCE_SHARE)


def _cut(layers: Sequence[Layer], kept_bytes: int) -> tuple[Layer, ...]:
    kept = []
    for layer in layers:
        kept.append(Layer(layer.data[:kept_bytes], layer.scale))
        kept_bytes -= len(layer.data)
        if kept_bytes <= 0:
            break
    return tuple(kept)
