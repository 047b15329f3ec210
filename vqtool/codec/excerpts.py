"""Stand-ins for a large picture, on which a search can make most of its trials."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.drafts import Drafter
from vqtool.schemes.base import Raster, Samples

BAND_PIXELS = 1 << 19
BAND_ROWS = 64
TILE_SIDE = 256
TILES_ACROSS = 4
TILED_SHARE = 6
"""Tiles are worth their trials if they are at most one part in this many of the picture."""


def in_bands(drafter: Drafter) -> Drafter | None:
    """Whole rows, which keep the repeats that the exact coder finds. None if they would save too little."""
    height, width, _ = drafter.samples.shape
    count = max(2, BAND_PIXELS // (BAND_ROWS * width))
    if drafter.pixels <= 2 * BAND_PIXELS or height < 2 * count * BAND_ROWS:
        return None
    return _drafter_of(drafter.raster.samples[_spread(height, count, BAND_ROWS)], drafter)


def in_tiles(drafter: Drafter) -> Drafter | None:
    """Tiles from all over, wide enough for a scheme's coarse levels. None if they would save too little."""
    height, width, _ = drafter.samples.shape
    side = TILES_ACROSS * TILE_SIDE
    if drafter.pixels < TILED_SHARE * side**2 or min(height, width) < side:
        return None
    rows, columns = (_spread(length, TILES_ACROSS, TILE_SIDE) for length in (height, width))
    return _drafter_of(drafter.raster.samples[np.ix_(rows, columns)], drafter)


def _spread(length: int, count: int, run: int) -> NDArray[np.intp]:
    """The positions in `count` evenly spaced runs, each of which starts at a multiple of its length."""
    starts = (2 * np.arange(count) + 1) * (length // run) // (2 * count) * run
    return (starts[:, None] + np.arange(run)).ravel()


def _drafter_of(samples: Samples, whole: Drafter) -> Drafter:
    settings = replace(whole.settings, embed_codebook=False)  # it would outweigh the excerpt
    return Drafter.of_raster(Raster(samples, whole.raster.peak), whole.choice, settings)
