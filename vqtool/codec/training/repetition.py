"""Tells quickly whether a collection repeats itself, so that `train` can suggest remembering it."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vqtool.codec.templates.aligning import SMALLEST_SIDE, Frame, Spectrum
from vqtool.codec.templates.matching import hashes_of
from vqtool.schemes.base import Raster

MOST_SKETCHES = 32
MOST_HASHES = 512
SURE_LIKENESS = 0.3
"""Of the likeness that a picture has to itself."""
LEAST_SHARED_CELLS = 0.25


class Sketch(NamedTuple):
    """Of a whole picture, in about 60 kB."""

    frame: Frame | None
    spectrum: Spectrum | None
    hashes: frozenset[int]
    """The lowest of its cells', so that two pictures keep the same ones of the cells that they share."""


def sketch(picture: Raster) -> Sketch:
    hashes = frozenset(np.unique(hashes_of(picture))[1 : MOST_HASHES + 1].tolist())
    if min(picture.samples.shape[:2]) < SMALLEST_SIDE:
        return Sketch(None, None, hashes)
    frame = Frame.of(picture.geometry)
    return Sketch(frame, frame.spectrum(picture.samples), hashes)


def repeats_itself(sketches: Sequence[Sketch]) -> bool:
    """Whether half of the pictures show another's scene, or have many of the others' cells."""
    counts = Counter(hash for each in sketches for hash in each.hashes)

    def repeats(own: Sketch) -> bool:
        if sum(counts[hash] > 1 for hash in own.hashes) > LEAST_SHARED_CELLS * len(own.hashes):
            return True
        return sum(_show_one_scene(own, other) for other in sketches if other is not own) > 1

    return len(sketches) > 2 and 2 * sum(map(repeats, sketches)) >= len(sketches)


def _show_one_scene(one: Sketch, other: Sketch) -> bool:
    if one.frame is None or one.frame != other.frame or one.spectrum is None or other.spectrum is None:
        return False
    most = math.sqrt(one.frame.height * one.frame.width)
    return one.frame.likeness(one.spectrum, other.spectrum).strength >= SURE_LIKENESS * most
