"""Each class's index probabilities and reconstruction points, counted from what the encoder chose."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.quantizers.trellis import points
from vqtool.schemes.base import Tables
from vqtool.schemes.trellis.training.tables import (
    BUSY_CLASSES,
    CERTAIN,
    CLASSES,
    RUN_SHAPE,
    SCALES,
    SCALES_PER_OCTAVE,
    SHAPES,
    STEP,
    SYMBOLS,
    TRAINED_POINTS,
)

RECORD = np.dtype(
    [(name, np.int32) for name in ("pass", "total", "target", "mean", "class", "quantiser", "index")]
)
"""The `Record` of `native/kernels/recorder.h`."""

PRIOR_SYMBOLS, PRIOR_POINTS, PRIOR_RUNS = 300, 50, 20
"""How many observations the starting tables count as."""
WIDEST_SCALE = 2.5
"""In indices. A class that is wider sends its indices' low bits plainly."""


def class_scales() -> NDArray[np.float64]:
    """In steps, as the networks are trained to predict them."""
    busy = 2 ** ((np.arange(SCALES) + 0.5) / SCALES_PER_OCTAVE - 5)
    return np.concatenate([busy.repeat(SHAPES), np.full(CLASSES - BUSY_CLASSES, 0.3)])


def untrained_tables() -> dict[str, NDArray[np.integer[Any]]]:
    """Heavy-tailed densities at each class's scale, and points where the quantisers put them."""
    scales = class_scales()
    shifts = np.ceil(np.log2(scales / WIDEST_SCALE)).clip(0)
    steps = points(SYMBOLS)[None] / 2 * 2 ** shifts[:, None, None]
    chances = (1 + (steps / scales[:, None, None]) ** 2 / 12) ** -3.0
    chances[shifts == 0, :, 0] *= 0.6  # zero has no sign
    chances[:, :, -1] *= 5
    return {
        "frequencies": _frequencies(chances),
        "offsets": np.zeros((CLASSES, 2, TRAINED_POINTS), np.int8),
        "shifts": shifts.astype(np.uint8),
        "run_chances": np.full(RUN_SHAPE, CERTAIN // 8, np.uint16),
    }


def _frequencies(weights: NDArray[np.float64]) -> NDArray[np.uint16]:
    """Rows that add up to `CERTAIN`, with no zero."""
    rows = weights.reshape(-1, SYMBOLS)
    whole = np.floor(rows / rows.sum(1, keepdims=True) * (CERTAIN - SYMBOLS) + 1).astype(np.int64)
    whole[np.arange(len(whole)), whole.argmax(1)] += CERTAIN - whole.sum(1)
    return np.asarray(whole.reshape(weights.shape), np.uint16)


class Census:
    """Running counts, which fade so that they follow the networks as those change."""

    def __init__(self, start: Tables) -> None:
        self.start = start
        self.symbols = np.zeros((CLASSES, 2, SYMBOLS))
        self.hits, self.misses = np.zeros((2, CLASSES, 2, TRAINED_POINTS))
        self.runs = np.zeros((*RUN_SHAPE, 2))

    def add(self, records: NDArray[np.void], runs: NDArray[np.int64], kept: float) -> None:
        """Count `records` and `runs`, on top of the share `kept` of what was counted before."""
        classes, quantisers, indices = records["class"], records["quantiser"], records["index"]
        rows = 2 * classes + quantisers
        symbols = np.minimum(
            indices - (classes >= BUSY_CLASSES) >> self.start["shifts"][classes], SYMBOLS - 1
        )
        self.symbols = kept * self.symbols + _tally(rows * SYMBOLS + symbols, self.symbols)
        self.runs = kept * self.runs + runs

        near = np.flatnonzero((indices > 0) & (indices <= TRAINED_POINTS))
        cells = rows[near] * TRAINED_POINTS + indices[near] - 1
        sizes = np.abs(records["target"][near] - records["mean"][near])
        misses = sizes - points(TRAINED_POINTS + 1)[quantisers[near], indices[near]] * STEP // 2
        self.hits = kept * self.hits + _tally(cells, self.hits)
        self.misses = kept * self.misses + _tally(cells, self.misses, misses)

    def tables(self) -> dict[str, NDArray[np.integer[Any]]]:
        start = self.start
        offsets = (self.misses + PRIOR_POINTS * start["offsets"].astype(float)) / (self.hits + PRIOR_POINTS)
        found = self.runs[..., 1] * CERTAIN + PRIOR_RUNS * start["run_chances"].astype(float)
        return {
            "frequencies": _frequencies(self.symbols + PRIOR_SYMBOLS / CERTAIN * start["frequencies"]),
            "offsets": offsets.round().clip(1 - STEP // 2, STEP // 2 - 1).astype(np.int8),
            "run_chances": (found / (self.runs.sum(-1) + PRIOR_RUNS))
            .clip(32, CERTAIN - 32)
            .astype(np.uint16),
        }


def _tally(
    cells: NDArray[np.integer[Any]],
    like: NDArray[np.float64],
    weights: NDArray[np.integer[Any]] | None = None,
) -> NDArray[np.float64]:
    return np.bincount(cells, weights, like.size).reshape(like.shape).astype(np.float64)
