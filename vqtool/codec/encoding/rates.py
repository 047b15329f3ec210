"""Meets a ceiling or a floor with a scheme's layers, by turning its quality or by cutting its stream."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from vqtool.codec.encoding import excerpts
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.measures import PSNR
from vqtool.codec.encoding.original import Candidate
from vqtool.codec.encoding.search import Search
from vqtool.codec.encoding.targets import Ceiling, Floor
from vqtool.schemes.base import Encoding, Layer, PreviewingEncoder

SIZE_TOLERANCE = 0.017
"""In the logarithm of the size: a smooth scheme fills 98.3% or more."""
ROUGH_SIZE = 0.05
ROUGH_PSNR = 0.7
STEPPED_TOLERANCE_SHARE = 0.25
"""Bisection halves the gap for each trial, and can afford to come closer."""
QUALITY_RESOLUTION = 0.05
NUDGED_PIXELS = 1 << 22
ROUGH_NUDGES = 4

# First guesses for a smooth scheme, from photographs. The search corrects them after one trial.
MIDDLE_QUALITY = 55.0
MIDDLE_BPP = 0.55
LOG_SIZE_PER_QUALITY = 0.038


class Outdone(Exception):
    """A trial was both larger than the rival and worse, so no other quality can win."""


def fit_size(
    candidates: Candidates, ceiling: Ceiling, rival: Candidate | None = None, *, roughly: bool = False
) -> Candidate:
    """The fullest file within the ceiling."""
    # A rate's ceiling was rounded down to a whole byte, which in a tiny file takes some of the tolerance.
    size_bytes = max(ceiling.size_bytes, 1)
    rounding = 0 if ceiling.bpp is None else 1 / size_bytes
    tolerance = max(SIZE_TOLERANCE - rounding, SIZE_TOLERANCE / 4)
    search = _search_size(candidates, size_bytes, tolerance, _nudges(candidates, roughly), rival)
    if not search.met:
        subject = f"{candidates.scheme.name} file"
        raise ceiling.out_of_reach(search.best.size_bytes, candidates.original.pixels, subject)
    return search.best


def fills(ceiling: Ceiling, candidate: Candidate) -> bool:
    return math.log(ceiling.size_bytes / candidate.size_bytes) <= SIZE_TOLERANCE


def reach_floor(
    candidates: Candidates, floor: Floor, rival: Candidate | None = None, *, roughly: bool = False
) -> Candidate:
    """The file that passes the floor by the least."""
    measure = floor.measure
    tolerance = measure.rough_tolerance if roughly else measure.tolerance
    nudges = 0 if tolerance > measure.tolerance else _nudges(candidates, roughly)
    search = _search_floor(candidates, floor, tolerance, nudges, rival)
    if not search.met:
        raise floor.out_of_reach(floor.value + search.slack, candidates.scheme.name)
    return search.best()


def quality_near_psnr(candidates: Candidates, psnr: float) -> float:
    """Roughly where a smooth scheme gives this PSNR."""
    return _search_floor(candidates, Floor(PSNR, psnr - ROUGH_PSNR), 2 * ROUGH_PSNR, 0).points[-1].knob


def _nudges(candidates: Candidates, roughly: bool) -> int:
    """The smaller a picture, the noisier its curve and the cheaper a trial."""
    return ROUGH_NUDGES if roughly else min(max(NUDGED_PIXELS // candidates.original.pixels, 6), 160)


def _search_size(
    candidates: Candidates, size_bytes: float, tolerance: float, nudges: int, rival: Candidate | None = None
) -> Search[Candidate]:
    knob, original = _knob_of(candidates), candidates.original

    def trial(setting: float) -> tuple[float, Candidate]:
        candidate = candidates.lossy(knob.encode(setting))
        is_over, judge = candidate.size_bytes > size_bytes, original.judge
        if rival and is_over and original.score(candidate, judge) <= original.score(rival, judge):
            raise Outdone
        return math.log(size_bytes / candidate.size_bytes), candidate

    search = Search(trial, knob.high, knob.low, tolerance * knob.tolerance_share)
    if not knob.smooth:
        search.bisect(knob.resolution)
    elif excerpt := excerpts.in_tiles(candidates):
        rough = _search_size(excerpt, size_bytes * excerpt.original.pixels / original.pixels, ROUGH_SIZE, 0)
        search.interpolate(*rough.ending(-LOG_SIZE_PER_QUALITY), nudges)
    else:
        start = (
            MIDDLE_QUALITY + math.log(8 * size_bytes / original.pixels / MIDDLE_BPP) / LOG_SIZE_PER_QUALITY
        )
        search.interpolate(start, -LOG_SIZE_PER_QUALITY, nudges)
    return search


def _search_floor(
    candidates: Candidates, floor: Floor, tolerance: float, nudges: int, rival: Candidate | None = None
) -> Search[Callable[[], Candidate]]:
    """An outcome makes its file, so that an encoder with previews codes only the last."""
    knob, original, measure = _knob_of(candidates), candidates.original, floor.measure
    encoder = knob.encode

    def trial(setting: float) -> tuple[float, Callable[[], Candidate]]:
        if isinstance(encoder, PreviewingEncoder):
            score = original.score_colour(encoder.preview(setting), original.levels, measure)
            return score - floor.value, lambda: replace(
                candidates.lossy(encoder(setting)), scores={measure: score}
            )
        candidate = candidates.lossy(encoder(setting))
        slack = original.score(candidate, measure) - floor.value
        if rival and slack < 0 and candidate.size_bytes >= rival.size_bytes:
            raise Outdone
        return slack, lambda: candidate

    search = Search(trial, knob.low, knob.high, tolerance * knob.tolerance_share)
    if not knob.smooth:
        search.bisect(knob.resolution)
        return search
    # Coded values may span less than the peak, which lowers their PSNR.
    in_span = floor.value - measure.is_of_errors * 20 * math.log10(original.depth.peak / original.levels.span)
    if excerpt := excerpts.in_tiles(candidates):
        of_colour = Floor(PSNR if measure.is_of_errors else measure, in_span)
        rough = _search_floor(excerpt, of_colour, measure.rough_tolerance, 0)
        search.interpolate(*rough.ending(measure.slope), nudges)
    else:
        is_drawn = rival is not None and rival.header.scheme != candidates.scheme.name
        lead = measure.drawn_lead if is_drawn or not candidates.scheme.prefers_smooth else 0
        search.interpolate(measure.quality_for(in_span - lead), measure.slope, nudges)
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
        whole = replace(candidates.encoder(high), reconstruct=None)
        total = max(sum(len(layer.data) for layer in whole.layers), 1)
        return _Knob(lambda kept: replace(whole, layers=_cut(whole.layers, int(kept))), 1, total, 0.5, 0)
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
