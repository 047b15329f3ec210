"""The paper's codebook design, on the picture's own blocks: seed, remove near-duplicates, refine."""

import math
from dataclasses import dataclass

import numpy as np

from vqtool.native import duplicates
from vqtool.quantizers import lloyd
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.planes import GREY_LEVEL, SPAN

PAPER_SEEDS, PAPER_SPACING = 256, 16
FEWEST_SEEDS = 32
MOST_TRAINING_BLOCKS = 1 << 17
ROUNDING_SHARE = 0.2
"""The share that rounding may add to the error of a codeword used once. One used n times gets 1/n of it."""


@dataclass(frozen=True)
class Recipe:
    seeds: int
    threshold: float
    """On the sum of absolute differences, in 8-bit steps."""
    iterations: int
    start: lloyd.Start = "spaced"


def papers_seeds(blocks: int) -> int:
    """The paper's number of seeds; or, for a picture smaller than its, the paper's spacing."""
    return min(PAPER_SEEDS, max(blocks // PAPER_SPACING, FEWEST_SEEDS))


def design(blocks: Vectors, recipe: Recipe, threads: int) -> lloyd.Design:
    sample = lloyd.thinned(blocks, MOST_TRAINING_BLOCKS)
    if recipe.start == "split":
        seeds = lloyd.by_splitting(sample, recipe.seeds, threads=threads)
    else:
        seeds = _every_pth(blocks, recipe.seeds)
    distinct = without_duplicates(seeds, recipe.threshold)
    return lloyd.refine(sample, distinct, iterations=recipe.iterations, threads=threads)


def _every_pth(blocks: Vectors, count: int) -> Vectors:
    """Every p-th block. A p beyond the paper's may fall in with the width and sample a single column, so
    each seed then comes from a different place among its p blocks.
    """
    if len(blocks) > PAPER_SPACING * count:
        return lloyd.thinned(blocks, count)
    return lloyd.spaced_samples(blocks, min(count, len(blocks)))


def without_duplicates(seeds: Vectors, threshold: float) -> Vectors:
    """The seeds that lie at least `threshold` from every one kept before them (equations 5 and 6)."""
    kept = np.empty(len(seeds), np.bool_)
    # Half a step less, so that rounding to the working range does not tip a whole-numbered distance.
    duplicates.mark_distinct(seeds, seeds.shape[1], math.ceil((threshold - 0.5) * GREY_LEVEL), kept)
    return seeds[kept]


def precision(made: lloyd.Design, blocks: int, peak: int) -> int:
    """The top level to round codewords to: as coarse as their own error hides, and even, so that 0 stays
    0 in chroma; but never finer than the picture's samples.
    """
    step = math.sqrt(
        12 * ROUNDING_SHARE * made.distortion / made.codewords.shape[1] * len(made.codewords) / blocks
    )
    return min(2 * math.ceil(SPAN / max(2 * step, 1)), peak, SPAN)
