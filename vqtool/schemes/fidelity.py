"""The error by which an encoder makes sure that no layer leaves a picture worse than it found it."""

import numpy as np

from vqtool.schemes.base import Samples
from vqtool.transforms.blocks import bands


def squared_error(original: Samples, decoded: Samples) -> int:
    """Summed over every sample, exactly."""
    total = 0
    for band in bands(original.shape):
        difference = np.subtract(original[band], decoded[band], dtype=np.int32).ravel()
        # A square below 2^32 comes out right even where it wraps as a signed number.
        total += int(np.square(difference, out=difference).view(np.uint32).sum(dtype=np.uint64))
    return total
