"""Designs each subband's ladder: the paper's rung for a target entropy, and then rungs at fixed λ."""

from collections.abc import Iterator, Sequence

import numpy as np

from vqtool.entropy.huffman import HuffmanCode
from vqtool.quantizers import lloyd
from vqtool.quantizers.lloyd import Design
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.base import Raster, TrainOptions
from vqtool.schemes.ecvq.codebook import SQUARED_GREY_LEVEL, SUBBANDS, Codebook, Rung
from vqtool.schemes.ecvq.subbands import Band, analyse
from vqtool.schemes.planes import to_planes
from vqtool.transforms.blocks import to_blocks

PAPER_ENTROPIES = (0.53027, 0.271484, 0.584961, 0.14941, 0.0625, 0.1372)
"""Bits per coefficient in its Table 1, for the first six of `SUBBANDS`."""

LADDERS = {
    3: {2: (8100, 2700, 900, 300, 100, 33), 1: (100, 33, 11, 4)},
    2: {4: (8100, 2700, 900, 300, 100), 2: (900, 300, 100, 33, 11), 1: (33, 11, 4)},
    1: {4: (2700, 900, 300, 100, 33, 11), 2: (300, 100, 33, 11, 4), 1: (11, 4)},
}
"""For each level and side of block, the rungs' λ. A codebook of one size spends more bits on each
coefficient only if its blocks shrink. A level's first side is the paper's."""

MOST_VECTORS = 120_000
ITERATIONS = 20
SLOPE_STEPS = 12
CLOSE_ENOUGH = 0.01
"""The share by which an entropy may miss its target."""


def train(pictures: Sequence[Raster], options: TrainOptions) -> Codebook:
    """On luma alone: chroma's subbands are like fainter ones of luma, and use the same ladders."""
    analysed = [analyse(to_planes(picture)[0]).details for picture in pictures]
    by_subband = zip(*([band for level in details for band in level] for details in analysed), strict=True)
    entropies = dict(zip(SUBBANDS, options.params["rates"], strict=False))
    total = len(entropies) + sum(len(own) for level, _ in SUBBANDS for own in LADDERS[level].values())
    codebook: dict[tuple[int, str], list[Rung]] = {subband: [] for subband in SUBBANDS}
    for subband, bands in zip(SUBBANDS, by_subband, strict=True):
        for rung in _rungs(bands, subband[0], entropies.get(subband), options):
            codebook[subband].append(rung)
            options.progress(sum(map(len, codebook.values())) / total)
    return codebook


def _rungs(bands: Sequence[Band], level: int, entropy: float | None, options: TrainOptions) -> Iterator[Rung]:
    threads = options.threads
    for side, lambdas in LADDERS[level].items():
        vectors = _training_vectors(bands, side)
        start = lloyd.design(vectors, options.params["size"], iterations=ITERATIONS, threads=threads)
        if entropy is not None and side == max(LADDERS[level]):
            yield _rung(side, *slope_search(vectors, start, entropy * side * side, threads))
        for weight in (SQUARED_GREY_LEVEL * own for own in lambdas):
            design = lloyd.entropy_constrained(vectors, start, weight, iterations=ITERATIONS, threads=threads)
            yield _rung(side, weight, design)


def _training_vectors(bands: Sequence[Band], side: int) -> Vectors:
    """Pictures too thin to have this subband teach it the zero vector."""
    blocks = [to_blocks(band, side) for band in bands if band.size] or [np.zeros((1, side * side), np.int16)]
    return lloyd.thinned(np.concatenate(blocks), MOST_VECTORS)


def _rung(side: int, rate_weight: float, design: Design) -> Rung:
    used = design.counts > 0
    stored_weight = min(round(rate_weight), (1 << 32) - 1)
    return Rung(side, stored_weight, design.codewords[used], HuffmanCode.from_counts(design.counts[used]))


def slope_search(vectors: Vectors, start: Design, target_bits: float, threads: int) -> tuple[float, Design]:
    """The λ, and its design, whose entropy is nearest to `target_bits` a vector.

    Each λ is the slope of the chord between two designs whose rates lie on either side of the target.
    """
    low, high = lloyd.design(vectors, 1), start
    tried = [(0.0, start)]
    while len(tried) <= SLOPE_STEPS and low.entropy < target_bits < high.entropy:
        slope = max(0, low.distortion - high.distortion) / (high.entropy - low.entropy)
        middle = lloyd.entropy_constrained(vectors, start, slope, iterations=ITERATIONS, threads=threads)
        tried.append((slope, middle))
        stalled = not low.entropy < middle.entropy < high.entropy
        if stalled or abs(middle.entropy - target_bits) <= CLOSE_ENOUGH * target_bits:
            break
        low, high = (middle, high) if middle.entropy < target_bits else (low, middle)
    return min(tried, key=lambda trial: abs(trial[1].entropy - target_bits))
