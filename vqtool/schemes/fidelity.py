"""The error by which an encoder makes sure that no layer leaves a picture worse than it found it."""

import numpy as np

from vqtool.schemes.base import Samples
from vqtool.transforms.blocks import bands


def squared_error(original: Samples, decoded: Samples) -> int:
    """Summed over every sample, exactly."""
    total = 0
    for band in bands(original.shape):
        difference = np.subtract(original[band], decoded[band], dtype=np.int64).ravel()
        total += int(difference @ difference)
    return total
