"""Lloyd's loop for a conditional codebook: code some crops, refit the networks, recount the tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from vqtool.schemes.base import Tables
from vqtool.schemes.trellis.coder import load_model
from vqtool.schemes.trellis.training.classes import Census
from vqtool.schemes.trellis.training.learner import Examples, Learner
from vqtool.schemes.trellis.training.network import Network
from vqtool.schemes.trellis.training.tables import PASSES, predictors_in
from vqtool.schemes.trellis.training.training_set import Draw, Role, TrainingSet
from vqtool.threads import thread_map

BATCH = 1024
FEWEST_ROWS = 128


@dataclass(frozen=True)
class Course:
    """How long to train, and how fast."""

    rounds: int
    crops: int
    """In each round."""
    epochs: float
    """Passes over a round's examples."""
    rate: float


def _refit(
    learners: Mapping[Role, Learner],
    found: TrainingSet,
    epochs: float,
    rate: float,
    seed: Sequence[int],
    threads: int,
) -> None:
    counts = found.counts
    most = max(counts.values())

    def refit(role: Role) -> None:
        (key, index), count = role, counts[role]
        # The passes with few examples go over them more often, or they would hardly move.
        if steps := round(epochs * count * (most / count) ** 0.2 / BATCH):
            records, inputs = found.seen_by(role)
            order = np.random.default_rng([*seed, *key, index]).permutation(count)
            examples = Examples(inputs, records["total"].copy(), records["target"].copy())
            learners[role].learn(examples, np.resize(order.astype(np.int32), (steps, BATCH)), rate)

    thread_map(refit, [role for role, count in counts.items() if count >= FEWEST_ROWS], threads)


def improve(
    start: Tables, draw: Draw, course: Course, seed: int, threads: int, progress: Callable[[float], None]
) -> Tables:
    """The codebook that `course` makes of `start`."""
    tables, census, predictors = dict(start), Census(start), predictors_in(start)
    learners = {
        (key, index): Learner(Network.of(predictors[key], index))
        for key, index in product(predictors, range(PASSES))
    }
    for turn in range(course.rounds):
        left, model = 1 - turn / course.rounds, load_model(tables)
        found = TrainingSet(model, draw, [(seed, turn, crop) for crop in range(course.crops)], threads)
        # The networks settle as the rate falls, so the counts may reach further back.
        census.add(found.records, found.runs, kept=0.95 - 0.5 * left)
        _refit(learners, found, course.epochs, course.rate * left, (seed, turn, course.crops), threads)
        tables |= census.tables()
        for key in predictors:
            rows = [learners[key, index].network.stored for index in range(PASSES)]
            tables[key.name("weights")] = np.stack(rows)
        progress((turn + 1) / course.rounds)
    return tables
