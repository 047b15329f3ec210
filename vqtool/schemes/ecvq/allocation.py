"""Shares bits among the detail bands.

At one λ each band takes its own least error + λ × bits, and the size jumps whenever a large band changes
rung. So only every fifth quality is such a λ. Between two of them the bits are interpolated, and the bands
take whichever of the options at both ends give the least error within those bits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vqtool.schemes.ecvq import details
from vqtool.schemes.ecvq.codebook import SQUARED_GREY_LEVEL, Ladder
from vqtool.schemes.ecvq.details import Option
from vqtool.schemes.ecvq.subbands import Band

LARGEST_LAMBDA, SMALLEST_LAMBDA = 20_000, 2
"""At qualities 0 and 100."""
QUALITY_STEP = 5
CELLS = 2048
"""Of choices whose bits lie within one such part of the budget, only the best is pursued."""


def lambda_at(quality: float) -> float:
    """In the paper's units."""
    return float(LARGEST_LAMBDA * (SMALLEST_LAMBDA / LARGEST_LAMBDA) ** (quality / 100))


@dataclass(frozen=True)
class Allocator:
    """Gives one option for each band. It keeps those that it has measured, since rate search comes back."""

    bands: Sequence[tuple[Band, Ladder]]
    threads: int
    _measured: dict[float, list[list[Option]]] = field(default_factory=dict)

    def at_lambda(self, lagrangian: float) -> list[Option]:
        return [min(options, key=lambda option: option.cost) for options in self._options(lagrangian)]

    def at_quality(self, quality: float) -> list[Option]:
        steps, share = divmod(quality / QUALITY_STEP, 1)
        ends = [lambda_at(QUALITY_STEP * step) for step in (steps, steps + 1)]
        if not share:
            return self.at_lambda(ends[0])
        fewest, most = (sum(option.bits for option in self.at_lambda(end)) for end in ends)
        options = [low + high for low, high in zip(*map(self._options, ends), strict=True)]
        return least_error(options, math.floor(fewest + share * (most - fewest)))

    def _options(self, lagrangian: float) -> list[list[Option]]:
        if lagrangian not in self._measured:
            rate_weight = SQUARED_GREY_LEVEL * lagrangian
            self._measured[lagrangian] = [
                details.options(*band, rate_weight, self.threads) for band in self.bands
            ]
        return self._measured[lagrangian]


def least_error(options: Sequence[Sequence[Option]], budget_bits: int) -> list[Option]:
    """One of each band's options, of which one takes no bits. Band by band, it keeps the unbeaten choices."""
    bits, errors, survivors = np.zeros(1, np.int64), np.zeros(1, np.int64), []
    for own in options:
        bits = np.add.outer(bits, [option.bits for option in own]).ravel()
        errors = np.add.outer(errors, [option.error for option in own]).ravel()
        kept = np.flatnonzero(bits <= budget_bits)
        kept = kept[np.lexsort((errors[kept], bits[kept] * CELLS // (budget_bits + 1)))]
        kept = kept[np.append(True, errors[kept[1:]] < np.minimum.accumulate(errors[kept])[:-1])]
        bits, errors = bits[kept], errors[kept]
        survivors.append(kept)
    chosen, place = [], len(bits) - 1
    for own, kept in zip(reversed(options), reversed(survivors), strict=True):
        place, number = divmod(int(kept[place]), len(own))
        chosen.append(own[number])
    return chosen[::-1]
