"""Counts a picture's colours, and designs a codebook for them at any price of bits."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.caching import cached_property
from vqtool.entropy import exact
from vqtool.quantizers import weighted
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.base import Raster, Samples
from vqtool.schemes.palette.sheet import index_peak
from vqtool.schemes.trellis import step_for

PRICE_PER_STEP = 0.12
"""The squared error that `trellis` trades for a bit, over its step's square. Both coders pay the same."""
COLOUR_BITS = 40
"""For each channel of a codeword: its place in the table, and the matching coder's time to learn of it."""
INDEX_SHARE = 0.7
"""Of an index's plain entropy, what is left once its neighbours are known."""
MOST_DISTINCT = 1 << 14
"""A codebook is designed on at most this many colours."""
TREE_OCTAVES = 5
LUMA = (2, 5, 1)
CHANNEL_BITS = 16
REGION_KEY = 1 << 3 * CHANNEL_BITS
MIDDLE = 1 << CHANNEL_BITS - 1
"""Taken from a sample, so that any fits the quantisers' int16."""
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def price_at(quality: float, peak: int) -> float:
    return PRICE_PER_STEP * step_for(quality, peak) ** 2


class Mapped(NamedTuple):
    colours: Samples
    """Count × channels, from dark to light."""
    indices: Samples
    """Height × width × 1."""
    index_peak: int
    squared_error: float

    def coded_indices(self, threads: int) -> bytes:
        return exact.encode(self.indices, self.index_peak, model=exact.MATCHING, threads=threads)


class Histogram:
    """A picture as runs of its distinct colours. `owners` is H×W: 0, or the region's number from 1."""

    def __init__(
        self,
        picture: Raster,
        most_colours: int,
        owners: NDArray[np.uint16] | None = None,
        region_count: int = 0,
    ) -> None:
        self.geometry = geometry = picture.geometry
        self.most_colours = most_colours
        self._trees: dict[float, weighted.Hierarchy] = {}
        self.region_count = region_count
        starts = _run_starts(picture.samples, owners)
        self.lengths = np.diff(starts, append=geometry.width * geometry.height)
        keys = _keys_at(starts, picture.samples, owners)
        self.keys, self.runs = np.unique(keys, return_inverse=True)
        # The matching coder pays for a colour only where it is new to its surroundings.
        above = _keys_at(np.maximum(starts - geometry.width, 0), picture.samples, owners)
        contexts = (keys * HASH_FACTOR + np.roll(keys, 1)) * HASH_FACTOR + above
        novel = self.runs[np.unique(contexts, return_index=True)[1]]
        count = int(np.searchsorted(self.keys, REGION_KEY))
        shifts = CHANNEL_BITS * np.arange(geometry.channels, dtype=np.uint64)
        self.data = weighted.Weighted(
            ((self.keys[:count, None] >> shifts).astype(np.uint16) ^ MIDDLE).view(np.int16),
            np.bincount(self.runs, self.lengths)[:count],
            np.maximum(np.bincount(novel, minlength=count)[:count], 1.0),
        )

    def at_price(self, rate_weight: float) -> Mapped:
        """With the least squared error + `rate_weight` × bits."""
        if not len(self.data.vectors):
            return self._mapped(self.data.vectors, np.zeros(0, np.int32))
        colour_bits, training = COLOUR_BITS * self.geometry.channels, self._training
        # A cell with less error than a colour costs is never split, so one tree serves a range of prices.
        least_error = colour_bits * 2.0 ** ((math.frexp(rate_weight)[1] - 1) // TREE_OCTAVES * TREE_OCTAVES)
        if least_error not in self._trees:
            self._trees[least_error] = weighted.Hierarchy(training, self.most_colours, least_error)
        start = self._trees[least_error].pruned(rate_weight, colour_bits)
        codewords, bits = weighted.entropy_constrained(training, start, INDEX_SHARE * rate_weight)
        cells = weighted.cheapest(self.data, codewords, INDEX_SHARE * rate_weight * bits)
        return self._mapped(weighted.centroids(self.data.vectors, self.data.weights, cells, codewords), cells)

    @cached_property
    def _training(self) -> weighted.Weighted:
        return weighted.merged(self.data, MOST_DISTINCT)

    def _mapped(self, codewords: Vectors, cells: NDArray[np.int32]) -> Mapped:
        geometry = self.geometry
        # In order of lightness, an index that is new to its surroundings can be predicted from them.
        used = np.unique(cells)
        used = used[np.argsort(codewords[used] @ np.array(LUMA[: geometry.channels]), kind="stable")]
        colours = np.zeros((max(len(used), 1), geometry.channels), geometry.dtype)
        colours[: len(used)] = codewords[used].view(np.uint16) ^ MIDDLE
        ranks = np.zeros(len(codewords), np.int64)
        ranks[used] = np.arange(len(used))
        of_regions = (self.keys[len(cells) :] - REGION_KEY).astype(np.int64) - 1 + len(colours)
        peak = index_peak(len(colours), self.region_count)
        dtype = np.min_scalar_type(peak)
        indices = np.concatenate([ranks[cells], of_regions]).astype(dtype)[self.runs].repeat(self.lengths)
        errors = np.square(self.data.vectors - codewords[cells].astype(np.float64)).sum(axis=1)
        squared_error = float((errors * self.data.weights).sum())
        return Mapped(colours, indices.reshape(geometry.height, geometry.width, 1), peak, squared_error)  # type: ignore[arg-type]


def _run_starts(samples: Samples, owners: NDArray[np.uint16] | None) -> NDArray[np.intp]:
    """The pixels, in reading order, that are unlike the one before. A region's are all alike."""
    flat, channels = samples.reshape(-1), samples.shape[2]
    differing = (flat[channels:] != flat[:-channels]).reshape(-1, channels)
    starts = np.ones(len(differing) + 1, bool)
    starts[1:] = differing[:, 0]
    for channel in range(1, channels):
        starts[1:] |= differing[:, channel]
    if owners is not None:
        owner = owners.reshape(-1)
        starts[1:] = starts[1:] & (owner[1:] == 0) | (owner[1:] != owner[:-1])
    return np.flatnonzero(starts)


def _keys_at(
    places: NDArray[np.intp], samples: Samples, owners: NDArray[np.uint16] | None
) -> NDArray[np.uint64]:
    """A number for the colour, or the region, of each of these pixels."""
    fields: Any = np.zeros((len(places), 4), np.uint16)
    fields[:, : samples.shape[2]] = samples.reshape(-1, samples.shape[2]).take(places, axis=0)
    keys: NDArray[np.uint64] = fields.view(np.uint64)[:, 0]
    if owners is None:
        return keys
    owner = owners.reshape(-1)[places].astype(np.uint64)
    return np.where(owner, REGION_KEY + owner, keys)
