"""The ways to code a picture. Each offers the chooser its best file for a goal, or None.

A way first asks the survey whether it has a chance, so that a photograph pays next to nothing for the others.
It is told the best file so far, and may give up against it. To add a way, write its function and list it in
`WAYS`, before any that it would let give up sooner.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from vqtool.codec.codebooks import models
from vqtool.codec.encoding import bounds, rates
from vqtool.codec.encoding.candidates import NO_LAYERS, Candidates
from vqtool.codec.encoding.measures import PSNR
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.encoding.targets import Bound, Ceiling, Floor, Goal, NoWorse
from vqtool.codec.parts import depth
from vqtool.formats.header import Levels
from vqtool.schemes.base import Raster

Way = Callable[[Original, Goal, Candidate | None], Candidate | None]

LEAST_DRAWNNESS = 0.03
"""Photographs seldom pass 0.01, and screenshots have over 0.1."""
NEARLY_EXACT = 0.1
"""A root mean squared error that allows one wrong sample in a hundred."""
THUMBNAIL_BYTES = 280
"""The most that a thumbnail may add to an exact file."""
LEAST_UNCOPIED = 0.25
"""Of what is new in a drawn picture. The exact coder may copy the rest, as glyphs, from its reference."""


def direct(original: Original, goal: Goal, best: Candidate | None) -> Candidate | None:
    """The exact coder alone, within a bound. It always has a file that meets one."""
    if not isinstance(goal, Bound):
        return None
    candidates, floor = Candidates(original), goal.floor
    candidate = candidates.direct(goal.max_error)
    if floor is None or floor.is_met(original, candidate):
        return candidate
    sure_bound = (
        math.floor(original.depth.peak * 10 ** (-floor.value / 20)) if floor.measure.is_of_errors else 0
    )
    return candidates.direct(min(goal.max_error, sure_bound))


def palette(original: Original, goal: Goal, best: Candidate | None) -> Candidate | None:
    """Under a bound it has no chance: there the exact coder merges colours itself, and does it better."""
    if isinstance(goal, Bound) or not original.choice.is_open or original.survey.drawnness < LEAST_DRAWNNESS:
        return None
    if isinstance(goal, Floor) and goal.value == goal.measure.perfect:
        return None
    # At a quality, a photograph in the page gets just that, and does not pay for sharper text.
    params = {"region_quality": goal.quality} if isinstance(goal, NoWorse) else {}
    return _search(_with_palette(original, **params), goal, best, roughly=True)


def own_scheme(original: Original, goal: Goal, best: Candidate | None) -> Candidate | None:
    """The scheme that the settings name, or the default."""
    candidates = Candidates(original)
    if original.reference and not candidates.referring:
        return None
    if not isinstance(goal, Bound):
        return _search(candidates, goal, best)
    assert best is not None
    based = bounds.smallest_within(candidates, goal.max_error, best.size_bytes)
    if goal.floor is None or (based and goal.is_met(original, based)):
        return based
    if based is None and best.header.max_error == goal.max_error:
        return None  # the bound's own files lose, and a finer base would only be larger
    return candidates.bounded(rates.reach_floor(candidates, goal.floor).encoding, goal.max_error)


def exact_with_thumbnail(original: Original, goal: Goal, best: Candidate | None) -> Candidate | None:
    """The exact coder's stream as `palette`'s second layer, so that the file opens as a lossy one does."""
    if isinstance(goal, Bound) or not original.choice.is_open:
        return None
    room = _room_for_exact(original, goal, best)
    if room is not None and _least_exact_bits(original) > 8 * room:
        return None
    levels = depth.exact_levels(original.channels.colour, original.depth, 0)
    raster, stream = original.raster(levels), Candidates(original).exact_stream(levels, most_bytes=room)
    return replace(_behind_thumbnail(original, levels, raster, stream), is_exact=True) if stream else None


def exact_in_place(original: Original, goal: Goal, best: Candidate | None) -> Candidate | None:
    """A named scheme gives way to an exact file, which has no thumbnail, only if the target is all but that.

    A ceiling is, when it lies past all that the scheme can spend.
    """
    if isinstance(goal, Bound) or original.choice.is_open or best is None:
        return None
    if isinstance(goal, Floor):
        psnr = goal.value if goal.measure.is_of_errors else 0
    else:
        is_past = original.choice.scheme.smooth and not rates.fills(goal, best)
        psnr = original.score(best, PSNR) if is_past else 0
    is_near = original.depth.peak * 10 ** (-psnr / 20) < NEARLY_EXACT
    return Candidates(original).direct(None) if is_near else None


WAYS: tuple[Way, ...] = (direct, palette, own_scheme, exact_with_thumbnail, exact_in_place)
SCHEMES_OWN = (own_scheme, exact_in_place)
"""These take no part where the scheme's file at a quality is itself the one to beat."""
EXACT = (direct, exact_with_thumbnail, exact_in_place)
"""These try a picture both with its reference and without, and no codebook's tables matter to them."""


def _search(
    candidates: Candidates, goal: Floor | Ceiling, best: Candidate | None, roughly: bool = False
) -> Candidate:
    if isinstance(goal, Floor):
        return rates.reach_floor(candidates, goal, best, roughly=roughly)
    return rates.fit_size(candidates, goal, best, roughly=roughly)


def _with_palette(original: Original, **params: object) -> Candidates:
    return Candidates(original, models.borrowing("palette", original.choice, params))


def _least_exact_bits(original: Original) -> float:
    """Repeats may follow a rule that the exact coder finds. In a drawn picture, `palette` has found it."""
    survey = original.survey
    bits = survey.exact_bits * original.changed_share
    if survey.drawnness < LEAST_DRAWNNESS:
        return bits * survey.novelty
    return bits * (LEAST_UNCOPIED if original.reference else 1)


def _room_for_exact(original: Original, goal: Floor | Ceiling, best: Candidate | None) -> int | None:
    """The most bytes with which the exact coder's stream could win. None is any number."""
    if best and best.header.scheme == "palette" and original.score(best, PSNR) == PSNR.perfect:
        return best.size_bytes - THUMBNAIL_BYTES  # to save less is only to have a poorer thumbnail
    if isinstance(goal, Ceiling):
        return goal.size_bytes
    if best is None:
        return None
    codebook = original.choice.codebook
    is_embedded = codebook and best.header.codebook and original.settings.embed_codebook
    return best.size_bytes - (len(codebook.data) if codebook and is_embedded else 0)


def _behind_thumbnail(original: Original, levels: Levels, raster: Raster, stream: bytes) -> Candidate:
    """The thumbnail is made smaller if, with its share of alpha, it would take too much."""
    from vqtool.schemes.palette.encoder import exact_encoding, thumbnail_scale

    plain, scale = Candidates(original).assemble(levels, NO_LAYERS, stream), thumbnail_scale(raster)
    while scale:
        candidate = _with_palette(original).assemble(levels, exact_encoding(raster, stream, scale))
        if candidate.size_bytes <= plain.size_bytes + THUMBNAIL_BYTES:
            return candidate
        scale += 1
    return plain  # the picture is no larger than a thumbnail
