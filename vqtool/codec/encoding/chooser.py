"""Keeps the best file that any way of coding offers for the target."""

import math
from collections.abc import Iterable, Sequence

from vqtool.codec.encoding import ways
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.encoding.rates import LOG_SIZE_PER_QUALITY, Outdone
from vqtool.codec.encoding.targets import Bound, Goal, NoWorse, Quality
from vqtool.codec.encoding.variants import variants_of
from vqtool.errors import TargetError

MOST_GROWTH = 1.01
LEAST_FOLLOWING_GAIN = 0.97
"""A frame that follows is slower to reach, and keeps the one before from being trimmed."""
CLEAR_GAIN = 0.8
"""A file under this share of another's size, at the same quality, wins unmeasured."""


def choose(original: Original, target: Quality | Goal) -> Candidate:
    variants = variants_of(original)
    if isinstance(target, Quality):
        return _at_quality(variants, target)
    best = _best(variants, target, ways.WAYS, None)
    if isinstance(target, Bound) and target.ceiling and not target.ceiling.is_met(original, best):
        subject = f"file with --max-error {target.max_error}"
        raise target.ceiling.out_of_reach(best.size_bytes, original.pixels, subject)
    return best


def _at_quality(variants: Sequence[Original], target: Quality) -> Candidate:
    makers = [each for each in map(Candidates, variants) if each.referring or not each.original.reference]
    if (bound := target.max_error) is not None:
        files = (each.bounded(each.encoder(target.value), bound) for each in reversed(makers))
        return min(files, key=lambda file: file.size_bytes)
    *helped, plain = (each.lossy(each.encoder(target.value)) for each in makers if not each.original.follows)
    original, best = variants[-1], plain
    goal = NoWorse(original, plain, target.value)
    for file in helped:
        if file.size_bytes <= MOST_GROWTH * plain.size_bytes and _is_better_trade(original, file, best):
            best = file
    for maker in makers:
        if maker.original.follows:
            best = _following(maker, goal, target.value, best)
    others = (way for way in ways.WAYS if way not in ways.SCHEMES_OWN)
    return _best(variants, goal, others, best)


def _following(maker: Candidates, goal: NoWorse, quality: float | None, best: Candidate) -> Candidate:
    """The frame before has errors of its own, so the same quality is worse with it, unless it is exact."""
    if goal.value < goal.measure.perfect:
        file = _best([maker.original], goal, [ways.own_scheme], best)
    else:
        file = maker.lossy(maker.encoder(quality))
    is_smaller = file.size_bytes < LEAST_FOLLOWING_GAIN * best.size_bytes
    return file if is_smaller and goal.is_met(maker.original, file) else best


def _is_better_trade(original: Original, file: Candidate, rival: Candidate) -> bool:
    """Of two at one quality, whose scores differ a little."""
    ratio, judge = file.size_bytes / rival.size_bytes, original.judge
    if not CLEAR_GAIN < ratio < 1 / CLEAR_GAIN:
        return ratio < 1
    own, other = original.score(file, judge), original.score(rival, judge)
    return math.log(ratio) < (0 if own == other else LOG_SIZE_PER_QUALITY * (own - other) / judge.slope)


def _best(
    variants: Sequence[Original], goal: Goal, entries: Iterable[ways.Way], best: Candidate | None
) -> Candidate:
    """If no way meets the goal, the last one's refusal is raised."""
    refusal = None
    for way, original in _trials(entries, variants):
        try:
            offer = way(original, goal, best)
        except Outdone:
            continue
        except TargetError as error:
            refusal = error
            continue
        is_valid = offer is not None and goal.is_met(original, offer)
        if offer and is_valid and (best is None or goal.rank(original, offer) < goal.rank(original, best)):
            best = offer
    if best is None:
        assert refusal is not None
        raise refusal
    return best


def _trials(entries: Iterable[ways.Way], variants: Sequence[Original]) -> list[tuple[ways.Way, Original]]:
    for_exact = [each for each in variants if each.reference] or variants[-1:]
    return [(way, each) for way in entries for each in (for_exact if way in ways.EXACT else variants)]
