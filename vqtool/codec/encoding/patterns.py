"""Keeps a higher quality from giving a worse picture, on patterns and plain gradients.

Their coefficients are all alike, so their errors do not average out, and a coarser step can happen to fit
better than a finer one. For them the few qualities below the one asked for are tried too.
"""

import math

import numpy as np

from vqtool.codec.encoding.candidates import Candidate, Candidates
from vqtool.schemes.base import Samples

LOWER_QUALITIES = (5, 10, 15, 20)
ROWS, COLUMNS = 16, 256
COMMON_DIFFERENCES = 4
COMMON_SHARE = 0.97
MOST_PIXELS = 1 << 21
"""A large photograph can be smooth enough to pass for a pattern, and its time would be felt."""


def is_pattern(samples: Samples) -> bool:
    """Whether a few values make up nearly all differences between neighbours, judged by some rows."""
    height, width, _ = samples.shape
    if height * width > MOST_PIXELS:
        return False
    rows = samples[:: -(-height // ROWS)]
    gap = -(-width // COLUMNS) | 1
    differences = rows[:, 1::gap].astype(np.int32) - rows[:, :-1:gap]
    counts = np.sort(np.unique(differences, return_counts=True)[1])
    return bool(counts[-COMMON_DIFFERENCES:].sum() >= COMMON_SHARE * differences.size)


def best_up_to(candidates: Candidates, quality: float) -> Candidate:
    """The truest picture among this quality and those a little lower."""
    best = candidates.lossy(candidates.encoder(quality), measure=True)
    for drop in LOWER_QUALITIES:
        if best.psnr == math.inf or drop > quality:
            break
        lower = candidates.lossy(candidates.encoder(quality - drop), measure=True)
        best = max(best, lower, key=lambda candidate: candidate.psnr or 0)
    return best
