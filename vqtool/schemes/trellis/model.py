"""The codebook, as the coder uses it. The constants here are those of `native/strip.h`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.native import strip
from vqtool.schemes.base import Tables
from vqtool.schemes.tables import table

STEP = 32
"""A value's units in one step."""
PASSES = 36
SIDE_INPUTS = 3
PAIRS = 32
SCALES, SHAPES, SCALES_PER_OCTAVE = 96, 4, 6
BUSY_CLASSES = SCALES * SHAPES
QUIET_KINDS = 3
CLASSES = BUSY_CLASSES + 2 * QUIET_KINDS
SYMBOLS = 24
TRAINED_POINTS = 3
RUN_SHAPE = (3, 2, QUIET_KINDS, 16)
CERTAIN = 1 << 16
TUNED_LEVELS = 4
"""The finest levels have their own settings; the last of them serves all coarser ones."""


@dataclass(frozen=True, eq=False)
class Model:
    tables: Tables
    kernel: "strip.Model"
    level_steps: tuple[int, ...]
    """Q8: each level's step, against the picture's."""
    prices: tuple[tuple[int, ...], ...]
    """The encoder's, at each level: the squared half steps that a bit is worth (Q8), the least gain for each
    coefficient of a subband, and the values past which the three kinds of quiet coefficient are coded."""

    @cached_property
    def bits(self) -> NDArray[np.uint16]:
        """Q8: each symbol's code length, as classes × quantisers × symbols. Only encoding needs it."""
        lengths = 256 * np.log2(CERTAIN / self.tables["frequencies"].astype(float))
        return np.asarray(lengths.round(), np.uint16)


def load_model(tables: Tables) -> Model:
    checked = (
        table(tables, "sizes", np.int16, (None,)),
        table(tables, "taps", np.int8, (PASSES, None, 3)),
        table(tables, "activity", np.uint8, (PASSES, None)),
        table(tables, "weights", np.int16, (PASSES, None)),
        table(tables, "frequencies", np.uint16, (CLASSES, 2, SYMBOLS)),
        table(tables, "offsets", np.int8, (CLASSES, 2, TRAINED_POINTS)),
        table(tables, "shifts", np.uint8, (CLASSES,)),
        table(tables, "doubts", np.int16, (CLASSES,)),
        table(tables, "quiet_limits", np.uint16, (QUIET_KINDS,)),
        table(tables, "run_chances", np.uint16, RUN_SHAPE),
    )
    try:
        kernel = strip.compile_model(*checked)
    except ValueError as error:
        raise FormatError(f"the codebook is damaged: {error}") from None
    steps = table(tables, "level_steps", np.uint16, (TUNED_LEVELS,), (64, 256))
    prices = table(tables, "prices", np.uint16, (TUNED_LEVELS, 2 + QUIET_KINDS), (1, 4095))
    return Model(tables, kernel, tuple(steps.tolist()), tuple(map(tuple, prices.tolist())))
