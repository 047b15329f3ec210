"""Keeps the best file that any way of coding offers for the target."""

from collections.abc import Iterable

from vqtool.codec.encoding import ways
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.encoding.rates import Outdone
from vqtool.codec.encoding.targets import Bound, Goal, NoWorse, Quality
from vqtool.errors import TargetError


def choose(original: Original, target: Quality | Goal) -> Candidate:
    if isinstance(target, Quality):
        candidates = Candidates(original)
        encoding = candidates.encoder(target.value)
        if target.max_error is not None:
            return candidates.bounded(encoding, target.max_error)
        own = candidates.lossy(encoding)
        others = (way for way in ways.WAYS if way not in ways.SCHEMES_OWN)
        return _best(original, NoWorse(original, own, target.value), others, own)
    best = _best(original, target, ways.WAYS, None)
    if isinstance(target, Bound) and target.ceiling and not target.ceiling.is_met(original, best):
        subject = f"file with --max-error {target.max_error}"
        raise target.ceiling.out_of_reach(best.size_bytes, original.pixels, subject)
    return best


def _best(original: Original, goal: Goal, entries: Iterable[ways.Way], best: Candidate | None) -> Candidate:
    """If no way meets the goal, the last one's refusal is raised."""
    refusal = None
    for way in entries:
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
