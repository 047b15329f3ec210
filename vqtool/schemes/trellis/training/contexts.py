"""What each pass's network looks at. The taps travel in the codebook, so a new codebook may choose anew."""

from collections.abc import Iterator
from itertools import product
from math import hypot

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.trellis.training.tables import PAIRS, REACH, SIDE_INPUTS, constant

Tap = tuple[int, int, int]
"""A plane, and rows down and columns across from the coefficient."""

# The planes of the core: those of the subband in hand, and then ten for each channel.
PARENT, PARENT_NEAR, FAMILY, TEXTURE, WIDE = map(
    constant, ("PARENT", "PARENT_NEAR", "FAMILY", "TEXTURE", "WIDE")
)
DETAIL, VALUE, MAGNITUDE, NEAR = map(constant, ("DETAIL", "VALUE", "MAGNITUDE", "NEAR"))

PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))
SUBBAND_PLACES = ((0, 1), (1, 0), (1, 1))
"""Where HL, LH and HH lie in a 2×2 block of pixels, whose corner is the low band's."""
AROUND = sorted(product(range(-REACH, REACH + 1), repeat=2), key=lambda offset: hypot(*offset))


def plane_of(channel: int, kind: int) -> int:
    return constant("SHARED_PLANES") + constant("CHANNEL_PLANES") * channel + kind


def design_taps(channel: int, signed_inputs: int, unsigned_inputs: int) -> NDArray[np.int8]:
    """Passes × (signed taps, unsigned taps, pairs) × 3."""
    return np.array(
        [
            _signed(*where, signed_inputs) + _unsigned(*where, unsigned_inputs - SIDE_INPUTS) + _pairs(*where)
            for where in product([channel], range(3), range(4))
        ],
        np.int8,
    )


def _known(phase: int) -> list[tuple[int, int]]:
    """The neighbours in a coefficient's own subband that earlier phases have coded, nearest first."""
    y, x = PHASES[phase]
    return [(dy, dx) for dy, dx in AROUND if ((y + dy) % 2, (x + dx) % 2) in PHASES[:phase]]


def _own_channel(channel: int, subband: int, phase: int) -> Iterator[tuple[float, Tap]]:
    """Known values, each with its distance in pixels."""
    y, x = SUBBAND_PLACES[subband]
    for dy, dx in AROUND:
        yield 0.85 * hypot(2 * dy - y, 2 * dx - x), (plane_of(channel, DETAIL), dy, dx)
        for earlier, (other_y, other_x) in enumerate(SUBBAND_PLACES[:subband]):
            distance = hypot(2 * dy + other_y - y, 2 * dx + other_x - x)
            yield 1.1 * distance, (plane_of(channel, VALUE + earlier), dy, dx)
    for dy, dx in _known(phase):
        yield 0.8 * hypot(2 * dy, 2 * dx), (plane_of(channel, VALUE + subband), dy, dx)


def _nearest(candidates: list[tuple[float, Tap]], count: int) -> list[Tap]:
    """Sorted by plane and row, so that the kernel fetches neighbours together."""
    return sorted(tap for _, tap in sorted(candidates)[:count])


def _signed(channel: int, subband: int, phase: int, count: int) -> list[Tap]:
    candidates = list(_own_channel(channel, subband, phase))
    for earlier, (dy, dx) in product(range(channel), AROUND):
        candidates.append((2.2 * hypot(dy, dx), (plane_of(earlier, VALUE + subband), dy, dx)))
    # The kernel puts each earlier channel's guess in place of one of the last taps.
    return _nearest(candidates, count - channel) + [(0, 0, 0)] * channel


def _pairs(channel: int, subband: int, phase: int) -> list[Tap]:
    return _nearest(list(_own_channel(channel, subband, phase)), PAIRS)


def _unsigned(channel: int, subband: int, phase: int, count: int) -> list[Tap]:
    """The most telling first. Passes with little known around them fill up with the parents' neighbours."""
    own = [(plane_of(channel, MAGNITUDE + subband), dy, dx) for dy, dx in _known(phase)]
    others = [(channel, earlier) for earlier in range(subband)] + [
        (earlier, subband) for earlier in range(channel)
    ]
    taps = [*own[:4], (PARENT_NEAR, 0, 0), (FAMILY, 0, 0), (TEXTURE, 0, 0)] + [(WIDE, 0, 0)] * (subband > 0)
    taps += [(plane_of(c, NEAR + s), 0, 0) for c, s in others]
    taps += [(plane_of(c, MAGNITUDE + s), 0, 0) for c, s in sorted(others, key=lambda other: other[0])]
    taps += [(PARENT, 0, 0), *own[4:12]]
    for plane in [plane_of(c, NEAR + s) for c, s in others[:1]] + [PARENT, TEXTURE]:
        taps += [(plane, 2 * dy, 2 * dx) for dy, dx in AROUND[1:5]]
    taps += [(plane, 2 * dy, 2 * dx) for plane in (PARENT_NEAR, FAMILY, TEXTURE) for dy, dx in AROUND[5:13]]
    return taps[:count]
