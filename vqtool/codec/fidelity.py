"""How close a decoded picture is to its original."""

import math
from dataclasses import dataclass

import numpy as np

from vqtool.errors import ImageError
from vqtool.images.kinds import CHANNEL_NAMES
from vqtool.schemes.base import Samples
from vqtool.transforms.blocks import bands


@dataclass(frozen=True)
class Fidelity:
    psnr: float | None
    """From one mean squared error over all channels. None when the pictures are equal."""
    max_error: int
    differences: tuple[str, ...] = ()
    """A sentence for each other way in which a file falls short of its original, such as its depth."""

    @property
    def exact(self) -> bool:
        return not self.max_error and not self.differences


def compare(original: Samples, decoded: Samples, peak: int) -> Fidelity:
    """Both are height × width × channels."""
    if original.shape != decoded.shape:
        raise ImageError(f"the original is {_describe(original)}, but the file holds {_describe(decoded)}")
    squared = largest = 0
    for rows in bands(original.shape):
        error = np.subtract(original[rows], decoded[rows], dtype=np.int64).ravel()
        squared += int(error @ error)
        largest = max(largest, int(error.max()), -int(error.min()))
    return Fidelity(10 * math.log10(peak**2 * original.size / squared) if squared else None, largest)


def _describe(samples: Samples) -> str:
    height, width, channels = samples.shape
    return f"{width}×{height} {CHANNEL_NAMES[channels]}"
