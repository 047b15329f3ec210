"""`tsvq`'s codebook: a tree for luma and, if it was trained in colour, one for chroma."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError, UsageError
from vqtool.quantizers.nearest import Vectors
from vqtool.quantizers.progress import stage
from vqtool.quantizers.tree import LEAF, Grown, Stage, Tree, Views, grow
from vqtool.schemes.base import Raster, Tables, TrainOptions
from vqtool.schemes.params import Params
from vqtool.schemes.planes import SPAN, clamped, training_planes
from vqtool.schemes.tables import table
from vqtool.transforms.blocks import to_blocks

SIDES = (2, 4, 8, 16)
STAGES_PER_RESOLUTION = 8

RATES = (1.0, 2.5, 5.0, 9.0, 15.0)
"""Bits per block at which each resolution gives way to the next. The last three are the paper's."""
PAPER_RESOLUTIONS = 3

SMALLEST_LEAF = 4
FINEST_SHARE = 120_000
"""By default a leaf holds at least one in this many of the training blocks, which bounds the codebook."""
CHROMA_ALLOWANCE = 0.25
"""The share of the rates that each chroma block adds to the budget. Growth spends it on either tree."""
STEPS_PER_ERROR = 4
"""Centroids are stored to a quarter of the leaves' own error, which adds half a percent to it."""


@dataclass(frozen=True)
class Codebook:
    side: int
    tree: Tree
    centroids: Views
    scales: NDArray[np.uint8]
    """For each stage, the scale at which its splits choose a child."""

    @property
    def resolutions(self) -> int:
        return len(self.scales) // STAGES_PER_RESOLUTION


def load(tables: Tables) -> Codebook:
    side, roots, step = table(tables, "layout", np.uint16, (3,), (1, SPAN)).tolist()
    scales = table(tables, "scales", np.uint8, (None,))
    if side not in SIDES or roots > 2 or not 0 <= scales.max(initial=0) < len(scales) <= side.bit_length():
        raise FormatError("the codebook is damaged: its blocks, roots or resolutions are out of range")
    stages = table(tables, "stages", np.uint8, (None,))
    if stages[stages != LEAF].max(initial=0) >= len(scales) * STAGES_PER_RESOLUTION:
        raise FormatError("the codebook is damaged: its table 'stages' has values out of range")
    tree = Tree.from_stages(stages, roots)
    levels = table(tables, "offsets", np.int16, (len(stages), side * side), (-SPAN, SPAN)).astype(np.int32)
    for own, parents in tree.families():
        levels[own] += levels[parents]
    levels *= step
    return Codebook(side, tree, Views.of(clamped(levels), len(scales)), scales.repeat(STAGES_PER_RESOLUTION))


def train(pictures: Sequence[Raster], options: TrainOptions) -> Tables:
    params = options.params
    side = int(params["block"])
    rates = _switching_rates(params, side)
    scales = [scale if params["design"] == "multi" else 0 for scale in reversed(range(len(rates)))]
    blocks, root_sizes = _training_blocks(pictures, side, len(rates))
    options.progress(0.1)
    budgeted_blocks = root_sizes[0] + CHROMA_ALLOWANCE * sum(root_sizes[1:])
    stages = [
        Stage(scale, rate * budgeted_blocks)
        for scale, start, end in zip(scales, (0, *rates[:-1]), rates, strict=True)
        for rate in np.linspace(start, end, STAGES_PER_RESOLUTION + 1)[1:].tolist()
    ]
    fewest = params["leaf"] or max(SMALLEST_LEAF, len(blocks.rows) // FINEST_SHARE)
    grown = grow(blocks, root_sizes, stages, fewest, stage(options.progress, 0.1, 1))
    step = max(1, round(math.sqrt(grown.distortion) / STEPS_PER_ERROR))
    return {
        "layout": np.array([side, len(root_sizes), step], np.uint16),
        "scales": np.array(scales, np.uint8),
        "stages": grown.tree.stages,
        "offsets": _offsets(grown, step),
    }


def _switching_rates(params: Params, side: int) -> Sequence[float]:
    rates, most = params["rates"], side.bit_length()
    resolutions = params["resolutions"] or (len(rates) if rates else min(PAPER_RESOLUTIONS, most))
    if resolutions > most:
        raise UsageError(f"block={side} has at most {most} resolutions, not {resolutions}")
    rates = rates or RATES[-resolutions:]
    if len(rates) != resolutions or list(rates) != sorted(set(rates)):
        raise UsageError(f"rates must rise, and give one number for each of the {resolutions} resolutions")
    return tuple(rates)


def _training_blocks(pictures: Sequence[Raster], side: int, resolutions: int) -> tuple[Views, list[int]]:
    """The luma blocks and then any chroma blocks, and how many there are of each."""
    planes = training_planes(pictures)
    kinds = [planes.luma, planes.chroma] if planes.has_colour else [planes.luma]
    blocks = [np.concatenate([to_blocks(plane, side) for plane in kind]) for kind in kinds]
    return Views.of(np.concatenate(blocks), resolutions), [len(kind) for kind in blocks]


def _offsets(grown: Grown, step: int) -> Vectors:
    """Each centroid less its parent's, in steps: small numbers, which the codebook's file deflates well."""
    levels = np.rint(grown.centroids / step).astype(np.int16)
    offsets: Vectors = levels.copy()
    for own, parents in grown.tree.families():
        offsets[own] -= levels[parents]
    return offsets
