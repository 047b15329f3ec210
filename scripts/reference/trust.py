"""What a reference adds to `trellis`: its subbands, and the trust in them."""

from collections import defaultdict

from scripts.reference.conventions import Array, at_scale, zeros
from scripts.reference.range_decoder import RangeDecoder
from scripts.reference.wavelet import analyse


def subbands_by_level(planes: Array) -> list[Array]:
    """Each is channel × subband × h × w."""
    levels, lows = [], list(planes)
    while lows[0].size > 1:
        levels.append(padded := zeros(len(lows), 3, *at_scale(lows[0].shape, 1)))
        for c, plane in enumerate(lows):
            lows[c], subbands = analyse(plane)
            for s, subband in enumerate(subbands):
                padded[c, s, : subband.shape[0], : subband.shape[1]] = subband
    return levels


def decode_trust(coder: RangeDecoder, trust: Array) -> None:
    """A strip's, in place of its parents'."""
    if not coder.plain(1):
        return
    side, parents = 2 << coder.plain(2), trust.copy()
    tallies: defaultdict[object, list[int]] = defaultdict(lambda: [0, 0])
    for y in range(0, trust.shape[0], side):
        for x in range(0, trust.shape[1], side):
            parent = parents[y, x]
            left = trust[y, x - 1] if x else trust[y - 1, x] if y else parent
            above = trust[y - 1, x] if y else left
            value = expected = sorted((left, above, parent))[1]
            if coder.tally(tallies[(left != above) + 2 * (parent != expected)]):
                *asked, last = (t for t in range(5) if t != expected)
                value = next((t for t in asked if coder.tally(tallies[expected, t])), last)
            trust[y : y + side, x : x + side] = value
