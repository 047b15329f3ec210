"""Rate search: turns one knob until a target is met with the least to spare.

It knows a trial only by its slack, which is 0 or more when the target is met and grows, more or less
steadily, from the knob's `hard` end to its `easy` end. Whatever it returns has been tried.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Outcome = TypeVar("Outcome")

MAX_STEPS = 24
NUDGE_REACH = 20
"""In tolerances. A jump in slack larger than this is a step in the curve, and no noise."""
NUDGE, BOLD_NUDGE = 1.05, 1.15
"""How much further off each nudge is than the last: bolder after one that gave nothing new."""


@dataclass(frozen=True)
class Point:
    knob: float
    slack: float


class Search(Generic[Outcome]):
    """Keeps the best outcome: the met one with the least slack, or else the nearest miss."""

    best: Outcome

    def __init__(
        self, trial: Callable[[float], tuple[float, Outcome]], hard: float, easy: float, tolerance: float
    ) -> None:
        self.trial = trial
        self.hard = hard
        self.easy = easy
        self.tolerance = tolerance
        self.slack = -math.inf
        self.points: list[Point] = []

    @property
    def met(self) -> bool:
        return self.slack >= 0

    @property
    def close_enough(self) -> bool:
        return 0 <= self.slack <= self.tolerance

    def probe(self, knob: float) -> Point:
        slack, outcome = self.trial(knob)
        if (0 <= slack <= self.slack) if self.met else slack >= self.slack:
            self.slack, self.best = slack, outcome
        self.points.append(Point(knob, slack))
        return self.points[-1]

    def bisect(self, resolution: float) -> None:
        """For a curve with steps and flats. Both ends are tried, so a miss is the scheme's true limit."""
        missed = self.probe(self.hard)
        if self.met:
            return
        met = self.probe(self.easy)
        while self.met and not self.close_enough and abs(met.knob - missed.knob) > resolution:
            point = self.probe((met.knob + missed.knob) / 2)
            met, missed = (point, missed) if point.slack >= 0 else (met, point)

    def interpolate(self, start: float, slope: float, nudges: int = 24) -> None:
        """For a curve that is nearly straight. `slope` is a first guess at the slack per unit of knob.

        Where the curve jumps over the tolerance, up to `nudges` more trials are made nearby. With none, the
        jump is not closely pinned down either.
        """
        met = missed = None
        knob = self._clamp(start)
        for _ in range(MAX_STEPS):
            point = self.probe(knob)
            if self.close_enough or knob == (self.hard if point.slack >= 0 else self.easy):
                return
            met, missed = (point, missed) if point.slack >= 0 else (met, point)
            if met is None or missed is None:
                knob = self._clamp(self._extrapolate(slope))
            elif abs((met.knob - missed.knob) * slope) > self.tolerance / (8 if nudges else 1):
                knob = self._narrow(met, missed)
            else:
                self._nudge(met, missed, slope, nudges)
                return

    def ending(self, slope: float) -> tuple[float, float]:
        """Where to start on a like curve: the last knob, and the slope there if it is near `slope`."""
        before, last = self.points[-2:] if len(self.points) > 1 else self.points * 2
        measured = (last.slack - before.slack) / ((last.knob - before.knob) or math.inf)
        return last.knob, measured if 1 / 4 < measured / slope < 4 else slope

    @property
    def _aim(self) -> float:
        return 0.4 * self.tolerance

    def _clamp(self, knob: float) -> float:
        return min(max(knob, min(self.hard, self.easy)), max(self.hard, self.easy))

    def _secant(self, one: Point, other: Point) -> float:
        """Where the line through two points reaches the aim; NaN if there is no such line."""
        rise = other.slack - one.slack
        if not rise or not math.isfinite(rise):
            return math.nan
        return one.knob + (self._aim - one.slack) * (other.knob - one.knob) / rise

    def _extrapolate(self, slope: float) -> float:
        last = self.points[-1]
        step = (self._aim - last.slack) / slope
        if len(self.points) > 1:
            ratio = (self._secant(self.points[-2], last) - last.knob) / step
            boldest = 4.0 ** (len(self.points) - 1)  # so that a flat stretch is soon crossed
            step *= min(ratio, boldest) if ratio > 0 else boldest
        return last.knob + step

    def _narrow(self, met: Point, missed: Point) -> float:
        low, high = sorted((met.knob, missed.knob))
        stalled = len(self.points) > 3 and len({point.slack >= 0 for point in self.points[-3:]}) == 1
        guesses = () if stalled else (self._secant(*self.points[-2:]), self._secant(met, missed))
        return next((knob for knob in guesses if low < knob < high), (low + high) / 2)

    def _nudge(self, met: Point, missed: Point, slope: float, nudges: int) -> None:
        """A small picture's curve is noisy, and may jump over the tolerance here but not nearby."""
        if met.slack - missed.slack > NUDGE_REACH * self.tolerance:
            return
        seen = {point.slack for point in self.points}
        distance = self.tolerance / 8
        for count in range(nudges):
            slack = self.probe(self._clamp(met.knob + (-1) ** count * distance / slope)).slack
            distance *= BOLD_NUDGE if slack in seen else NUDGE
            seen.add(slack)
            if self.close_enough or distance > 2 * NUDGE_REACH * self.tolerance:
                return
