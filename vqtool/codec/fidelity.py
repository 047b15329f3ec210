"""How close a decoded picture is to its original."""

import math
from dataclasses import dataclass, field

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
    lowest_psnr: float | None = field(default=None, compare=False)
    """That of a stack's worst frame, or the one picture's."""

    @property
    def exact(self) -> bool:
        return not self.max_error and not self.differences


class PooledError:
    """The PSNR of many frames, from one mean squared error over all their samples."""

    def __init__(self) -> None:
        self.lowest_psnr: float | None = None
        self._squared = 0.0  # in units of each frame's peak
        self._samples = 0

    def add(self, psnr: float | None, samples: int) -> None:
        self._samples += samples
        if psnr is not None:
            self._squared += samples * 10 ** (-psnr / 10)
            self.lowest_psnr = psnr if self.lowest_psnr is None else min(psnr, self.lowest_psnr)

    @property
    def psnr(self) -> float | None:
        return 10 * math.log10(self._samples / self._squared) if self._squared else None


def compare(original: Samples, decoded: Samples, peak: int) -> Fidelity:
    """Both are height × width × channels."""
    if original.shape != decoded.shape:
        raise ImageError(f"the original is {_describe(original)}, but the file holds {_describe(decoded)}")
    squared = largest = 0
    for rows in bands(original.shape):
        error = np.subtract(original[rows], decoded[rows], dtype=np.int64).ravel()
        squared += int(error @ error)
        largest = max(largest, int(error.max()), -int(error.min()))
    psnr = 10 * math.log10(peak**2 * original.size / squared) if squared else None
    return Fidelity(psnr, largest, lowest_psnr=psnr)


def _describe(samples: Samples) -> str:
    height, width, channels = samples.shape
    return f"{width}×{height} {CHANNEL_NAMES[channels]}"
