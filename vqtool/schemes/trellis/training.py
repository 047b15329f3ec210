"""Lloyd's loop for a conditional codebook: code some crops, refit the networks, recount the tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import TrainingError
from vqtool.schemes.base import Raster, Tables, TrainOptions
from vqtool.schemes.trellis import coder
from vqtool.schemes.trellis.classes import RECORD, Census
from vqtool.schemes.trellis.model import PASSES, RUN_SHAPE, Model, load_model
from vqtool.schemes.trellis.network import Examples, Learner
from vqtool.threads import thread_map

Draw = Callable[[np.random.Generator], tuple[Raster, float]]
"""Gives a crop, and a step in samples to code it at."""

CROP_SIDE = 320
BATCH = 512
ROWS_PER_PIXEL = 0.3
"""The most examples that a crop gives. Without a cap, fine steps would outvote coarse ones."""
FEWEST_PIXELS = 64 * 64
BUSIER = 0.15
"""A trained codebook's quiet limits, against the built-in one's."""
SPARSE_THRESHOLDS = (32, 30, 28)
"""In 32nds of a step: what suits quiet coefficients when those are nearly all zero."""


@dataclass(frozen=True)
class Course:
    """How long to train, and how fast."""

    rounds: int
    crops: int
    """In each round."""
    epochs: float
    """Passes over a round's examples."""
    rate: float
    decay: float = 0.0


@dataclass(frozen=True)
class Harvest:
    """What coding some crops showed: a row of `inputs` for each record, and the counts of quiet runs."""

    records: NDArray[np.void]
    inputs: NDArray[np.int16]
    runs: NDArray[np.int64]


class _Recorder:
    def __init__(self, model: Model, capacity: int) -> None:
        self.records = np.empty((capacity, RECORD.itemsize // 4), np.int32)
        self.inputs = np.empty((capacity, int(model.tables["sizes"][:2].sum())), np.int16)
        self.runs = np.zeros((*RUN_SHAPE, 2), np.int64)
        self.count = 0

    def room(self) -> tuple[NDArray[np.int32], NDArray[np.int16], NDArray[np.int64]]:
        return self.records[self.count :], self.inputs[self.count :], self.runs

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


def _refit(
    learners: Sequence[Learner],
    found: Harvest,
    course: Course,
    rate: float,
    seed: Sequence[int],
    threads: int,
) -> None:
    records = found.records
    passes = records["pass"].astype(np.int8)
    order = np.argsort(passes, kind="stable").astype(np.int32)
    rows = np.split(order, np.searchsorted(passes[order], np.arange(PASSES)))[1:]
    most = max(map(len, rows))

    def refit(index: int) -> None:
        own = np.random.default_rng([*seed, index]).permutation(rows[index])
        examples = Examples(found.inputs.take(own, 0), records["total"][own], records["target"][own])
        # The passes with few examples go over them more often, or they would hardly move.
        steps = round(course.epochs * len(own) * (most / len(own)) ** 0.2 / BATCH)
        if steps:
            batches = np.resize(np.arange(len(own), dtype=np.int32), (steps, BATCH))
            learners[index].learn(examples, batches, rate, course.decay)

    thread_map(refit, [index for index in range(PASSES) if len(rows[index]) >= BATCH // 4], threads)


def improve(
    start: Tables, draw: Draw, course: Course, seed: int, threads: int, progress: Callable[[float], None]
) -> Tables:
    """The codebook that `course` makes of `start`."""
    tables, census = dict(start), Census(start)
    learners = [Learner(start["sizes"].astype(np.int16), row.astype(np.int16)) for row in start["weights"]]
    for turn in range(course.rounds):
        left = 1 - turn / course.rounds
        found = harvest(
            load_model(tables), draw, [(seed, turn, crop) for crop in range(course.crops)], threads
        )
        # The networks settle as the rate falls, so the counts may reach further back.
        census.add(found.records, found.runs, kept=0.95 - 0.5 * left)
        _refit(learners, found, course, course.rate * left, (seed, turn, course.crops), threads)
        tables |= census.tables()
        tables["weights"] = np.stack([learner.stored for learner in learners])
        progress((turn + 1) / course.rounds)
    return tables


def random_crop(picture: Raster, rng: np.random.Generator) -> Raster:
    """Even a small picture loses a few rows and columns, since a shift changes all its coefficients."""
    spans = []
    for length in picture.samples.shape[:2]:
        side = min(CROP_SIDE, length - int(rng.integers(min(8, length // 8) + 1)))
        start = int(rng.integers(length - side + 1))
        spans.append(slice(start, start + side))
    return Raster(np.ascontiguousarray(picture.samples[tuple(spans)]), picture.peak)  # type: ignore[arg-type]


def train_on_collection(
    pictures: Sequence[Raster], options: TrainOptions, step_for: Callable[[float, int], float]
) -> Tables:
    """Refine the built-in codebook. Crops are only mirrored, since a collection's up is often its own."""
    areas = np.array([picture.geometry.height * picture.geometry.width for picture in pictures])
    if areas.sum() < FEWEST_PIXELS:
        raise TrainingError(
            f"trellis needs at least {FEWEST_PIXELS:,} pixels to train on, not {areas.sum():,}"
        )
    if options.built_in is None:
        raise TrainingError("trellis trains from its built-in codebook, which is missing: reinstall vqtool")
    crop_area = np.minimum(areas, CROP_SIDE**2)
    crops_in = areas / crop_area
    chances = crops_in / crops_in.sum()

    def draw(rng: np.random.Generator) -> tuple[Raster, float]:
        picture = pictures[rng.choice(len(pictures), p=chances)]
        if rng.integers(2):
            picture = Raster(picture.samples[:, ::-1], picture.peak)
        return random_crop(picture, rng), step_for(rng.uniform(15, 95), picture.peak)

    # A round sees each pixel about twice, up to a bound that caps the time and memory.
    crops = int(np.clip(min(2 * areas.sum(), 4_000_000) / crop_area.mean(), 4, 500))
    course = Course(options.params["rounds"], crops, epochs=2, rate=5e-3, decay=0.01)
    # A built-in gives up some size for time. Whoever trains wants small files most.
    limits, prices = options.built_in["quiet_limits"], options.built_in["prices"].copy()
    prices[:, -len(SPARSE_THRESHOLDS) :] = SPARSE_THRESHOLDS
    start = {**options.built_in, "quiet_limits": (limits * BUSIER).astype(limits.dtype), "prices": prices}
    return improve(start, draw, course, options.seed, options.threads, options.progress)
