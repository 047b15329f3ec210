"""What a user asks of a file, and which of two files serves that better."""

import math
from functools import partial
from typing import NamedTuple

from vqtool.codec.encoding import measures
from vqtool.codec.encoding.measures import Measure
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.settings import EncodeSettings
from vqtool.errors import TargetError


class Quality(NamedTuple):
    """The scheme's own file at this setting, or at its default for None. A bound adds a residual layer."""

    value: float | None
    max_error: int | None = None


class Floor:
    """The smallest file that scores at least this."""

    def __init__(self, measure: Measure, value: float) -> None:
        self.measure = measure
        self._value = value

    @property
    def value(self) -> float:
        return self._value

    def is_met(self, original: Original, candidate: Candidate) -> bool:
        score = original.score(candidate, self.measure)
        return score == self.measure.perfect or score >= self.value

    def rank(self, original: Original, candidate: Candidate) -> tuple[float, ...]:
        return (candidate.size_bytes,)

    def out_of_reach(self, nearest: float, scheme: str) -> TargetError:
        unit = self.measure.unit
        return TargetError(
            f"{self.value:g}{unit} is out of reach: the most that {scheme} gives is "
            f"{math.floor(100 * nearest) / 100:.2f}{unit}; --max-error goes further"
        )


class NoWorse(Floor):
    """A floor at the score of the scheme's own file, which is measured only if another way has a chance."""

    def __init__(self, original: Original, candidate: Candidate, quality: float | None) -> None:
        self.quality = original.choice.scheme.default_quality if quality is None else quality
        self.measure = original.judge
        self._score = partial(original.score, candidate)

    @property
    def value(self) -> float:
        return self._score(self.measure)

    def is_met(self, original: Original, candidate: Candidate) -> bool:
        """A gain in the guard does not make up for a loss in the metric itself."""
        plain = measures.SSIMULACRA2
        is_worse = self.measure == measures.GUARDED_SSIMULACRA2 and (
            original.score(candidate, plain) < self._score(plain)
        )
        return not is_worse and super().is_met(original, candidate)


class Ceiling(NamedTuple):
    """The truest file of at most this size, which the user may have given in bits per pixel."""

    size_bytes: int
    bpp: float | None = None

    def is_met(self, original: Original, candidate: Candidate) -> bool:
        return candidate.size_bytes <= self.size_bytes

    def rank(self, original: Original, candidate: Candidate) -> tuple[float, ...]:
        return -original.score(candidate, original.judge), candidate.size_bytes

    def out_of_reach(self, nearest_bytes: int, pixels: int, subject: str) -> TargetError:
        nearest = f"{nearest_bytes} bytes"
        wanted = f"{self.size_bytes} bytes"
        if self.bpp is not None:
            nearest = f"{-(-80_000 * nearest_bytes // pixels) / 10_000:.4f} bpp ({nearest})"
            wanted = f"{self.bpp:g} bpp"
        return TargetError(f"{wanted} is out of reach: the smallest {subject} is {nearest}")


class Bound(NamedTuple):
    """The smallest file with every sample within `max_error`. It must also meet any floor or ceiling."""

    max_error: int
    floor: Floor | None = None
    ceiling: Ceiling | None = None

    def is_met(self, original: Original, candidate: Candidate) -> bool:
        """The ceiling is left to the end, when the smallest file is known."""
        return self.floor is None or self.floor.is_met(original, candidate)

    def rank(self, original: Original, candidate: Candidate) -> tuple[float, ...]:
        return (candidate.size_bytes,)


Goal = Floor | Ceiling | Bound
"""A target that any way of coding can aim at. Of the files that meet it, the lowest in rank is best."""


def ceiling_of(settings: EncodeSettings, pixels: int) -> Ceiling | None:
    if settings.bpp is not None:
        return Ceiling(math.floor(min(settings.bpp * pixels / 8, 2**62)), settings.bpp)
    return None if settings.size is None else Ceiling(settings.size)


def target_of(original: Original) -> Quality | Goal:
    settings = original.settings
    quality, floor = settings.quality, None
    if settings.psnr is not None:
        floor = Floor(measures.PSNR, settings.psnr)
    elif settings.visual is not None and original.eye:
        floor = Floor(original.eye, settings.visual)
    elif settings.visual is not None:
        quality = measures.SSIMULACRA2.quality_for(settings.visual)
    ceiling = ceiling_of(settings, original.pixels)
    if quality is None and settings.max_error is not None:
        return Bound(settings.max_error, floor, ceiling)
    return floor or ceiling or Quality(quality, settings.max_error)
