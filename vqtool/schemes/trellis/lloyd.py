"""Lloyd's loop for a conditional codebook: code some crops, refit the networks, recount the tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.base import Raster, Tables
from vqtool.schemes.trellis import coder
from vqtool.schemes.trellis.classes import RECORD, Census
from vqtool.schemes.trellis.learner import Examples, Learner
from vqtool.schemes.trellis.model import PASSES, RUN_SHAPE, Model, Seat, load_model, predictors_in
from vqtool.schemes.trellis.network import Network
from vqtool.threads import thread_map

Draw = Callable[[np.random.Generator], tuple[Raster, float]]
"""Gives a crop, and a step in samples to code it at."""

BATCH = 1024
FEWEST_ROWS = 128
ROWS_PER_PIXEL = 0.3
"""The most examples that a crop gives. Without a cap, fine steps would outvote coarse ones."""


@dataclass(frozen=True)
class Course:
    """How long to train, and how fast."""

    rounds: int
    crops: int
    """In each round."""
    epochs: float
    """Passes over a round's examples."""
    rate: float


@dataclass(frozen=True)
class Harvest:
    """What coding some crops showed: a row of `inputs` for each record, and the counts of quiet runs."""

    records: NDArray[np.void]
    inputs: NDArray[np.int16]
    runs: NDArray[np.int64]


class _Recorder:
    def __init__(self, model: Model, capacity: int) -> None:
        self.records = np.empty((capacity, RECORD.itemsize // 4), np.int32)
        self.inputs = np.empty((capacity, max(each.inputs for each in model.predictors.values())), np.int16)
        self.runs = np.zeros((*RUN_SHAPE, 2), np.int64)
        self.count = 0

    def room(self) -> tuple[NDArray[np.int32], NDArray[np.int16], int, NDArray[np.int64]]:
        return self.records[self.count :], self.inputs[self.count :], self.inputs.shape[1], self.runs

    def wrote(self, records: int) -> None:
        self.count += records


def harvest(model: Model, draw: Draw, seeds: Sequence[Sequence[int]], threads: int) -> Harvest:
    """Code a crop for each seed."""
    parts = thread_map(partial(_harvest_crop, model, draw), seeds, threads)
    return Harvest(
        np.concatenate([part.records for part in parts]),
        np.concatenate([part.inputs for part in parts]),
        np.sum([part.runs for part in parts], axis=0),
    )


def _harvest_crop(model: Model, draw: Draw, seed: Sequence[int]) -> Harvest:
    rng = np.random.default_rng(seed)
    crop, step = draw(rng)
    recorder = _Recorder(model, crop.samples.size)
    coder.encode(coder.analyse(crop, 1), model, step, 1, recorder)
    most = ROWS_PER_PIXEL * crop.geometry.height * crop.geometry.width
    kept = np.flatnonzero(rng.random(recorder.count, np.float32) * recorder.count < most)
    return Harvest(
        recorder.records.take(kept, 0).view(RECORD)[:, 0], recorder.inputs.take(kept, 0), recorder.runs
    )


def rows_by_network(model: Model, found: Harvest) -> dict[tuple[Seat, int], NDArray[np.intp]]:
    """The records of each predictor's each pass."""
    seats = list(model.predictors)
    serving = np.array([seats.index(seat) for tier in model.tiers for seat in tier.seats])
    numbers = np.append(PASSES * serving[:, None] + np.arange(PASSES), -1).astype(np.int16)
    networks = numbers[found.records["pass"]]
    order = np.argsort(networks, kind="stable")
    rows = np.split(order, np.searchsorted(networks[order], np.arange(PASSES * len(seats))))[1:]
    return dict(zip(product(seats, range(PASSES)), rows, strict=True))


def _refit(
    learners: Mapping[tuple[Seat, int], Learner],
    model: Model,
    found: Harvest,
    course: Course,
    rate: float,
    seed: Sequence[int],
    threads: int,
) -> None:
    records, rows = found.records, rows_by_network(model, found)
    most = max(map(len, rows.values()))

    def refit(network: tuple[Seat, int]) -> None:
        seat, index = network
        own = np.random.default_rng([*seed, *seat, index]).permutation(rows[network])
        inputs = np.ascontiguousarray(found.inputs.take(own, 0)[:, : model.predictors[seat].inputs])
        examples = Examples(inputs, records["total"][own], records["target"][own])
        # The passes with few examples go over them more often, or they would hardly move.
        steps = round(course.epochs * len(own) * (most / len(own)) ** 0.2 / BATCH)
        if steps:
            batches = np.resize(np.arange(len(own), dtype=np.int32), (steps, BATCH))
            learners[network].learn(examples, batches, rate)

    thread_map(refit, [network for network in rows if len(rows[network]) >= FEWEST_ROWS], threads)


def improve(
    start: Tables, draw: Draw, course: Course, seed: int, threads: int, progress: Callable[[float], None]
) -> Tables:
    """The codebook that `course` makes of `start`."""
    tables, census, predictors = dict(start), Census(start), predictors_in(start)
    learners = {
        (seat, index): Learner(Network.of(predictors[seat], index))
        for seat, index in product(predictors, range(PASSES))
    }
    for turn in range(course.rounds):
        left, model = 1 - turn / course.rounds, load_model(tables)
        found = harvest(model, draw, [(seed, turn, crop) for crop in range(course.crops)], threads)
        # The networks settle as the rate falls, so the counts may reach further back.
        census.add(found.records, found.runs, kept=0.95 - 0.5 * left)
        _refit(learners, model, found, course, course.rate * left, (seed, turn, course.crops), threads)
        tables |= census.tables()
        for seat in predictors:
            rows = [learners[seat, index].network.stored for index in range(PASSES)]
            tables[seat.name("weights")] = np.stack(rows)
        progress((turn + 1) / course.rounds)
    return tables
