"""The trellis-coded quantiser: two scalar quantisers, and 64 states that say which one a sample gets.

Quantiser 0 has the even multiples of half a step; quantiser 1 has the odd multiples and zero. Each
index's parity picks the next state, so a run of samples is one vector, whose nearest codeword Viterbi's
search finds in time linear in its length.
"""

import numpy as np
from numpy.typing import NDArray

from vqtool.native import viterbi

DEAREST_BRANCH = 4095


def points(count: int) -> NDArray[np.int64]:
    """The magnitudes that the first `count` indices stand for, in half steps: 2 quantisers × count."""
    halves: NDArray[np.int64] = 2 * np.arange(count) - np.arange(2)[:, None]
    return halves.clip(0)


def search(costs: NDArray[np.integer]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Each sample's quantiser and parity on the cheapest path through samples × 2 × 2 `costs`.

    A branch that costs over `DEAREST_BRANCH` more than the sample's cheapest counts as that much more.
    """
    extra = costs - costs.min(axis=(1, 2), keepdims=True)
    path = np.empty(len(costs), np.uint8)
    viterbi.search(np.minimum(extra, DEAREST_BRANCH).astype(np.int16), path)
    return np.divmod(path, np.uint8(2))
