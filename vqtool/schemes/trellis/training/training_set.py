"""Codes some crops, and keeps what each network saw and what became of its coefficients."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.native import trellis as core
from vqtool.schemes.base import Raster, Samples
from vqtool.schemes.trellis.axes import fit_axes
from vqtool.schemes.trellis.coder import Model, as_tuple
from vqtool.schemes.trellis.training.classes import RECORD
from vqtool.schemes.trellis.training.tables import (
    CHANNELS,
    PASSES,
    RUN_SHAPE,
    TIERS,
    PredictorKey,
    key_serving,
    predictors_in,
)
from vqtool.threads import thread_map


class Crop(NamedTuple):
    picture: Raster
    step: float
    """To code it at, in samples."""
    reference: Samples | None = None


Draw = Callable[[np.random.Generator], Crop]
Role = tuple[PredictorKey, int]
"""Which network: its predictor's key, and its pass."""

ROWS_PER_PIXEL = 0.3
"""The most examples that a crop gives. Without a cap, fine steps would outvote coarse ones."""


class _CropRecords(NamedTuple):
    """One crop's records, each with a row of `inputs`. The quiet ones come first, and then each network's."""

    records: NDArray[np.int32]
    """As plain rows, which numpy joins many times faster than it does structures."""
    inputs: NDArray[np.int16]
    starts: NDArray[np.intp]
    """Of each network's rows, and of the end."""
    runs: NDArray[np.int64]


class TrainingSet:
    """A crop for each seed. Their inputs take hundreds of megabytes, so they are never joined whole."""

    def __init__(self, model: Model, draw: Draw, seeds: Sequence[Sequence[int]], threads: int) -> None:
        self.model, self.draw = model, draw
        self.predictors = predictors_in(model.tables)
        self.roles: list[Role] = list(product(self.predictors, range(PASSES)))
        keys = (
            key_serving(self.predictors, channel, tier)
            for tier in range(TIERS)
            for channel in range(CHANNELS)
        )
        firsts = np.array([self.roles.index((key, 0)) for key in keys])
        self._role_of_pass = np.append(firsts[:, None] + np.arange(PASSES), -1).astype(np.int16)
        self._crops = thread_map(self._record, seeds, threads)

    @property
    def records(self) -> NDArray[np.void]:
        return _named(np.concatenate([crop.records for crop in self._crops]))

    @property
    def runs(self) -> NDArray[np.int64]:
        """How often a span of quiet coefficients was empty, and not."""
        return np.asarray(np.sum([crop.runs for crop in self._crops], axis=0))

    @property
    def counts(self) -> dict[Role, int]:
        counts = np.diff(np.sum([crop.starts for crop in self._crops], axis=0))
        return dict(zip(self.roles, counts.tolist(), strict=True))

    def seen_by(self, role: Role) -> tuple[NDArray[np.void], NDArray[np.int16]]:
        """One network's records, and its inputs for each."""
        number, width = self.roles.index(role), self.predictors[role[0]].inputs
        spans = [(crop, slice(*crop.starts[number : number + 2])) for crop in self._crops]
        return (
            _named(np.concatenate([crop.records[rows] for crop, rows in spans])),
            np.concatenate([crop.inputs[rows, :width] for crop, rows in spans]),
        )

    def _record(self, seed: Sequence[int]) -> _CropRecords:
        rng = np.random.default_rng(seed)
        crop, step, reference = self.draw(rng)
        samples = np.ascontiguousarray(crop.samples)
        records = np.empty((samples.size, RECORD.itemsize // 4), np.int32)
        inputs = np.empty((samples.size, max(each.inputs for each in self.predictors.values())), np.int16)
        runs = np.zeros((*RUN_SHAPE, 2), np.int64)
        _, count = core.encode(
            self.model.compiled,
            as_tuple(crop.geometry),
            samples,
            step,
            fit_axes(crop.samples),
            1,
            recorder=(records, inputs, runs),
            reference=reference,
        )
        most = ROWS_PER_PIXEL * crop.geometry.height * crop.geometry.width
        kept = np.flatnonzero(rng.random(count, np.float32) * count < most)
        roles = self._role_of_pass[_named(records)["pass"][kept]]
        order = np.argsort(roles, kind="stable")
        starts = np.searchsorted(roles[order], np.arange(len(self.roles) + 1))
        return _CropRecords(records.take(kept[order], 0), inputs.take(kept[order], 0), starts, runs)


def _named(rows: NDArray[np.int32]) -> NDArray[np.void]:
    return rows.view(RECORD)[:, 0]
