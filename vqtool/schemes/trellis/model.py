"""The codebook, as the coder uses it. The constants here are those of `native/strip.h`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.native import strip
from vqtool.schemes.base import Tables
from vqtool.schemes.tables import table

STEP = 32
"""A value's units in one step."""
CHANNELS, PASSES = 3, 12
TIERS = 4
"""The three finest levels have their own settings, and all coarser ones share a fourth."""
SIDE_INPUTS = 3
PAIRS = 32
SCALES, SHAPES, SCALES_PER_OCTAVE = 96, 4, 6
BUSY_CLASSES = SCALES * SHAPES
QUIET_KINDS = 3
CLASSES = BUSY_CLASSES + 2 * QUIET_KINDS
SYMBOLS = 24
TRAINED_POINTS = 3
RUN_SHAPE = (TIERS, 2, QUIET_KINDS, 16)
CERTAIN = 1 << 16


class PredictorKey(NamedTuple):
    """A predictor's place: it serves one channel, from this tier up to that of the channel's next one."""

    channel: int
    tier: int

    def name(self, table: str) -> str:
        return f"{table}.{self.channel}.{self.tier}"


class Predictor(NamedTuple):
    """A network for each pass. `native/network.h` gives the order of the sizes and the weights."""

    sizes: NDArray[np.int16]
    taps: NDArray[np.int8]
    activity: NDArray[np.uint8]
    weights: NDArray[np.int16]

    @property
    def inputs(self) -> int:
        return int(self.sizes[:2].sum())

    def tables(self, key: PredictorKey) -> Tables:
        return {key.name(field): values for field, values in self._asdict().items()}


class Tier(NamedTuple):
    keys: tuple[PredictorKey, ...]
    """Of the predictor that serves each channel."""
    predictors: tuple["strip.Predictor", ...]
    step: int
    """Q8, against the picture's."""
    prices: tuple[int, ...]
    """The encoder's: the squared half steps that a bit is worth (Q8), the least gain for each coefficient of
    a subband, and the values past which the three kinds of quiet coefficient are coded."""


@dataclass(frozen=True, eq=False)
class Model:
    tables: Tables
    kernel: "strip.Model"
    predictors: Mapping[PredictorKey, Predictor]
    tiers: tuple[Tier, ...]

    def tier(self, level: int) -> Tier:
        return self.tiers[min(level, TIERS - 1)]

    @cached_property
    def bits(self) -> NDArray[np.uint16]:
        """Q8: each symbol's code length, as classes × quantisers × symbols. Only encoding needs it."""
        lengths = 256 * np.log2(CERTAIN / self.tables["frequencies"].astype(float))
        return np.asarray(lengths.round(), np.uint16)


def predictors_in(tables: Tables) -> dict[PredictorKey, Predictor]:
    keys = (PredictorKey(channel, tier) for channel in range(CHANNELS) for tier in range(TIERS))
    return {
        key: Predictor(
            table(tables, key.name("sizes"), np.int16, (None,)),
            table(tables, key.name("taps"), np.int8, (PASSES, None, 3)),
            table(tables, key.name("activity"), np.uint8, (PASSES, None)),
            table(tables, key.name("weights"), np.int16, (PASSES, None)),
        )
        for key in keys
        if not key.tier or key.name("sizes") in tables
    }


def key_serving(keys: Iterable[PredictorKey], channel: int, tier: int) -> PredictorKey:
    return max(key for key in keys if key.channel == channel and key.tier <= tier)


def load_model(tables: Tables) -> Model:
    predictors = predictors_in(tables)
    shared = (
        table(tables, "frequencies", np.uint16, (CLASSES, 2, SYMBOLS)),
        table(tables, "offsets", np.int8, (CLASSES, 2, TRAINED_POINTS)),
        table(tables, "shifts", np.uint8, (CLASSES,)),
        table(tables, "doubts", np.int16, (CLASSES,)),
        table(tables, "quiet_limits", np.uint16, (TIERS, CHANNELS, QUIET_KINDS)),
        table(tables, "run_chances", np.uint16, RUN_SHAPE),
    )
    try:
        kernel = strip.compile_model(*shared)
        compiled = {key: strip.compile_predictor(key.channel, *each) for key, each in predictors.items()}
    except ValueError as error:
        raise FormatError(f"the codebook is damaged: {error}") from None
    steps = table(tables, "steps", np.uint16, (TIERS,), (64, 256)).tolist()
    prices = table(tables, "prices", np.uint16, (TIERS, 2 + QUIET_KINDS), (1, 4095)).tolist()
    tiers = []
    for tier in range(TIERS):
        keys = tuple(key_serving(predictors, channel, tier) for channel in range(CHANNELS))
        tiers.append(Tier(keys, tuple(compiled[key] for key in keys), steps[tier], tuple(prices[tier])))
    return Model(tables, kernel, predictors, tuple(tiers))
