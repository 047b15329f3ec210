"""Stand-ins for a large picture, on which a search can make most of its trials."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.original import Original
from vqtool.formats.header import Levels
from vqtool.schemes.base import Raster

BAND_PIXELS = 1 << 19
BAND_ROWS = 64
TILE_SIDE = 256
TILES_ACROSS = 4
TILED_SHARE = 6
"""Tiles are worth their trials if they are at most one part in this many of the picture."""


def in_bands(candidates: Candidates) -> Candidates | None:
    """Whole rows, which keep the repeats that the exact coder finds. None if they would save too little."""
    height, width, _ = candidates.original.samples.shape
    count = max(2, BAND_PIXELS // (BAND_ROWS * width))
    if candidates.original.pixels <= 2 * BAND_PIXELS or height < 2 * count * BAND_ROWS:
        return None
    return _candidates_of(_spread(height, count, BAND_ROWS), candidates)


def in_tiles(candidates: Candidates) -> Candidates | None:
    """Tiles from all over, wide enough for a scheme's coarse levels. None if they would save too little."""
    height, width, _ = candidates.original.samples.shape
    side = TILES_ACROSS * TILE_SIDE
    if candidates.original.pixels < TILED_SHARE * side**2 or min(height, width) < side:
        return None
    rows, columns = (_spread(length, TILES_ACROSS, TILE_SIDE) for length in (height, width))
    return _candidates_of(np.ix_(rows, columns), candidates)


def _spread(length: int, count: int, run: int) -> NDArray[np.intp]:
    """The positions in `count` evenly spaced runs, each of which starts at a multiple of its length."""
    starts = (2 * np.arange(count) + 1) * (length // run) // (2 * count) * run
    return (starts[:, None] + np.arange(run)).ravel()


def _candidates_of(part: Any, whole: Candidates) -> Candidates:
    settings = replace(whole.settings, embed_codebook=False)  # it would outweigh the excerpt
    original = Original.of_raster(
        Raster(whole.raster.samples[part], whole.raster.peak), whole.choice, settings
    )
    if (reference := whole.original.reference) and (
        seen := whole.reference(whole.original.levels)
    ) is not None:
        original.reference = reference._replace(
            header=original.header(Levels(whole.raster.peak)), colour=seen[part]
        )
    return Candidates(original)
