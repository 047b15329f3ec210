"""A slight turn or zoom, as of a scanned page, and the grid of placements that stands for it.

A placement only shifts, so each square of a grid gets the shift that the turn gives its middle. Places and
shifts are complex numbers of pixels, x + iy, in which a turn with a zoom is one multiplication.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.templates.placements import EIGHTHS, Placement
from vqtool.schemes.base import Region

Points = NDArray[np.complex128]

FEWEST_POINTS = 5
AGREEMENT = 0.75
"""In pixels: how near to the turn's a point's shift must be to count."""
LARGEST_SLOPE = 0.06
"""About three and a half degrees."""
LEAST_STRAY = 0.2
"""In pixels. A turn that moves no point further than a plain shift does is left out."""
SIDE_UNIT = 8


class Turn(NamedTuple):
    """A place's shift is `shift + slope * place`."""

    shift: complex
    slope: complex

    def side_for(self, stray: float) -> int:
        """Of the squares in which no pixel is much further than this from its own shift."""
        return SIDE_UNIT * max(round(2 * stray / abs(self.slope) / SIDE_UNIT), 1)

    def moved(self, placement: Placement, place: complex) -> Placement:
        """With the shift of that place."""
        shift = EIGHTHS * (self.shift + self.slope * place)
        return placement._replace(dx=round(shift.real), dy=round(shift.imag))

    def squares(self, placement: Placement, side: int) -> Iterator[Placement]:
        """The parts of a placement's box that a grid cuts it into, each with its own shift."""
        box = placement.box
        for y in range(box.y - box.y % side, box.y + box.height, side):
            for x in range(box.x - box.x % side, box.x + box.width, side):
                part = Region(x, y, side, side).overlap(box)
                assert part is not None
                yield self.moved(placement._replace(box=part), complex(x + side / 2, y + side / 2))


def turn_of(places: Points, shifts: Points) -> Turn | None:
    """The one that most of the points agree on. Ruled lines, and whatever moves, mislead the others."""
    if len(places) < FEWEST_POINTS:
        return None
    ones, others = np.triu_indices(len(places), 1)
    slopes = (shifts[ones] - shifts[others]) / (places[ones] - places[others])
    misses = np.abs(shifts[ones, None] + slopes[:, None] * (places - places[ones, None]) - shifts)
    agrees = misses[np.minimum(misses, AGREEMENT).sum(axis=1).argmin()] < AGREEMENT
    if agrees.sum() < FEWEST_POINTS:
        return None
    middle, shift = places[agrees].mean(), shifts[agrees].mean()
    arms = places[agrees] - middle
    slope = complex(np.vdot(arms, shifts[agrees] - shift) / np.vdot(arms, arms))
    is_slight = LEAST_STRAY / np.abs(arms).max() < abs(slope) < LARGEST_SLOPE
    return Turn(complex(shift - slope * middle), slope) if is_slight else None
