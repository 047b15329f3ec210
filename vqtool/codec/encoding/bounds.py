"""Finds the base that, with a residual layer, keeps every sample within a bound in the fewest bytes.

Under a tight bound the exact coder does better alone, since a base mostly tells it what it could have
predicted. A base pays once it is so fine that few samples stray past the bound, and the residual layer
has only those to mend. The size has a narrow valley there, which the search starts in and walks down.
"""

import math

from vqtool.codec.encoding import excerpts
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.original import Candidate
from vqtool.codec.encoding.rates import quality_near_psnr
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


def smallest_within(candidates: Candidates, max_error: int, rival_bytes: int) -> Candidate | None:
    """None if no base has a chance against a file of `rival_bytes`."""
    bound = error_in_levels(max_error, candidates.original.levels) if max_error else 0
    if not bound:
        return None
    excerpt = excerpts.in_bands(candidates)
    if excerpt is None:
        return _Valley(candidates, max_error, rival_bytes).search()[1]
    quality, based = _Valley(
        excerpt, bound, round(EXCERPT_MARGIN * excerpt.direct(bound).size_bytes)
    ).search()
    return based and candidates.bounded(candidates.encoder(quality), max_error)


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
        if self.candidates.scheme.smooth and not self.candidates.scheme.cuts_anywhere:
            peak = self.candidates.original.depth.peak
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
        base_bytes = self.candidates.lossy(encoding).size_bytes
        if base_bytes >= self.rival_bytes:
            return base_bytes  # it has lost already, and this is enough to show the way down
        candidate = self.candidates.bounded(encoding, self.max_error)
        if candidate.size_bytes <= self.rival_bytes:
            self.best, self.rival_bytes = (quality, candidate), candidate.size_bytes
        elif base_bytes < LEAST_BASE_SHARE * candidate.size_bytes:
            return math.inf
        return candidate.size_bytes
