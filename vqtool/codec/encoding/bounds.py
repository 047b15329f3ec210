"""Finds the smallest file that keeps every sample within a bound: direct, or a base with a residual.

Under a tight bound the exact coder does better alone, since a base mostly tells it what it could have
predicted. A base pays once it is so fine that few samples stray past the bound, and the residual layer
has only those to mend. The size has a narrow valley there, which the search starts in and walks down.
"""

import math

from vqtool.codec.encoding import excerpts
from vqtool.codec.encoding.candidates import Candidate, Candidates
from vqtool.codec.encoding.targets import quality_near_psnr
from vqtool.codec.parts.depth import error_in_levels

BOUND_PER_DEVIATION = 3.5
"""In the valley, the bound is about this many times the base's root mean squared error."""
LEAST_BASE_SHARE = 0.5
"""A losing file with less base than this is past the valley, on the slope that ends at direct coding."""
SMOOTH_STRIDES = (24.0, 8.0)
FINE_STRIDES = (4.0, 2.0)
FINE_GAIN = 1.03
"""About the most that the fine strides save. A file that loses by more is not worth their trials."""
STEPPED_QUALITIES = (100.0, 75.0, 50.0, 25.0, 0.0)
STEPPED_STRIDES = (12.0, 6.0)
MAX_TRIALS = 14
EXCERPT_MARGIN = 1.1


def smallest_within(candidates: Candidates, max_error: int) -> Candidate:
    direct = candidates.direct(max_error)
    bound = error_in_levels(max_error, candidates.levels) if max_error else 0
    if not bound:
        return direct
    excerpt = excerpts.in_bands(candidates)
    if excerpt is None:
        based = _Valley(candidates, max_error, len(direct.data)).search()[1]
    else:
        rival_bytes = round(EXCERPT_MARGIN * len(excerpt.direct(bound).data))
        quality, based = _Valley(excerpt, bound, rival_bytes).search()
        based = based and candidates.bounded(candidates.encoder(quality), max_error)
    return based if based and len(based.data) <= len(direct.data) else direct


class _Valley:
    """The sizes of bounded files against their base's quality."""

    def __init__(self, candidates: Candidates, max_error: int, rival_bytes: int) -> None:
        self.candidates = candidates
        self.max_error = max_error
        self.rival_bytes = rival_bytes
        self.sizes: dict[float, float] = {}
        self.best: tuple[float, Candidate | None] = (0.0, None)

    def search(self) -> tuple[float, Candidate | None]:
        """The best quality and its file, or no file if none is as small as the rival."""
        if self.candidates.scheme.smooth:
            peak = self.candidates.depth.peak
            psnr = 20 * math.log10(peak * BOUND_PER_DEVIATION / (self.max_error + 0.5))
            quality = self._walk(quality_near_psnr(self.candidates, psnr), SMOOTH_STRIDES)
            if self.sizes[quality] <= FINE_GAIN * self.rival_bytes:
                self._walk(quality, FINE_STRIDES)
        else:
            start = min(STEPPED_QUALITIES, key=self._size_at)
            if self.best[1]:
                self._walk(start, STEPPED_STRIDES)
        return self.best

    def _walk(self, quality: float, strides: tuple[float, ...]) -> float:
        """Downhill from a quality, to the one that it returns."""
        low, high = self.candidates.scheme.quality_range
        for stride in strides:
            for step in (-stride, stride):
                start = quality
                while len(self.sizes) < MAX_TRIALS:
                    further = min(max(quality + step, low), high)
                    if self._size_at(quality) <= self._size_at(further):
                        break
                    quality = further
                if quality != start:
                    break
        return quality

    def _size_at(self, quality: float) -> float:
        if quality not in self.sizes:
            self.sizes[quality] = self._try(quality)
        return self.sizes[quality]

    def _try(self, quality: float) -> float:
        encoding = self.candidates.encoder(quality)
        base_bytes = len(self.candidates.lossy(encoding).data)
        if base_bytes >= self.rival_bytes:
            return base_bytes  # it has lost already, and this is enough to show the way down
        candidate = self.candidates.bounded(encoding, self.max_error)
        if len(candidate.data) <= self.rival_bytes:
            self.best, self.rival_bytes = (quality, candidate), len(candidate.data)
        elif base_bytes < LEAST_BASE_SHARE * len(candidate.data):
            return math.inf
        return len(candidate.data)
