"""The shapes of a codebook's tables, as `native/core/trellis/model.h` has them, and its predictors."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.native import trellis as core
from vqtool.schemes.base import Tables

constant = core.constant
STEP = constant("STEP")
"""A value's units in one step."""
CHANNELS, SUBBANDS, PASSES, TIERS = map(constant, ("CHANNELS", "SUBBANDS", "PASSES", "TIERS"))
REACH, SIDE_INPUTS, PAIRS = map(constant, ("REACH", "SIDE_INPUTS", "PAIRS"))
SCALES, SHAPES, SCALES_PER_OCTAVE = map(constant, ("SCALES", "SHAPES", "SCALES_PER_OCTAVE"))
CLASSES, BUSY_CLASSES, QUIET_KINDS = map(constant, ("CLASSES", "BUSY_CLASSES", "QUIET_KINDS"))
SYMBOLS, TRAINED_POINTS = map(constant, ("SYMBOLS", "TRAINED_POINTS"))
RUN_SHAPE = (TIERS, 2, QUIET_KINDS, constant("RUN_SPANS"))
CERTAIN = 1 << 16


class PredictorKey(NamedTuple):
    """A predictor's place: it serves one channel, from this tier up to that of the channel's next one."""

    channel: int
    tier: int

    def name(self, table: str) -> str:
        return f"{table}.{self.channel}.{self.tier}"


class Predictor(NamedTuple):
    """A network for each pass. `core/trellis/network.h` gives the order of the sizes and the weights."""

    sizes: NDArray[np.int16]
    taps: NDArray[np.int8]
    activity: NDArray[np.uint8]
    weights: NDArray[np.int16]

    @property
    def inputs(self) -> int:
        return int(self.sizes[:2].sum())

    def tables(self, key: PredictorKey) -> Tables:
        return {key.name(field): values for field, values in self._asdict().items()}


def predictors_in(tables: Tables) -> dict[PredictorKey, Predictor]:
    """Of tables that the core has loaded."""
    keys = (PredictorKey(channel, tier) for channel in range(CHANNELS) for tier in range(TIERS))
    return {
        key: Predictor._make(tables[key.name(field)] for field in Predictor._fields)
        for key in keys
        if key.name("sizes") in tables
    }


def key_serving(keys: Iterable[PredictorKey], channel: int, tier: int) -> PredictorKey:
    return max(key for key in keys if key.channel == channel and key.tier <= tier)
