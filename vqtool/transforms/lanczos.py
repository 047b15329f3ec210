"""Makes a picture smaller by any factor. Pillow's Lanczos filter does it, in floats to keep all 16 bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

REDUCING_GAP = 3
"""Block means may do the work down to this many times the result's size, which does not show."""
LEAST_ALPHA = 0.5
"""Any less is rounded to none."""


def resampled(
    samples: NDArray[Any], box: Sequence[float], size: tuple[int, int], *, has_alpha: bool = False
) -> NDArray[Any]:
    """Unsigned H×W×C at `size`, a width and a height. `box` is the left, top, right and bottom to show.

    What alpha hides does not tint its neighbours, and no value rings past those of its channel.
    """
    left, top, right, bottom = box

    def filtered(plane: NDArray[np.float32]) -> NDArray[np.float32]:
        image = Image.fromarray(plane)
        return np.asarray(
            image.resize(size, Image.Resampling.LANCZOS, (left, top, right, bottom), REDUCING_GAP)
        )

    channels = samples.shape[2]
    result = np.empty((size[1], size[0], channels), samples.dtype)
    weights = filtered(samples[..., -1].astype(np.float32)) if has_alpha else None
    for channel in range(channels):
        plane = samples[..., channel]
        if weights is None:
            values = filtered(plane.astype(np.float32))
        elif channel == channels - 1:
            values = weights
        else:
            sums = filtered(np.multiply(plane, samples[..., -1], dtype=np.float32))
            values = np.divide(sums, weights, out=np.zeros_like(sums), where=weights >= LEAST_ALPHA)
        result[..., channel] = np.rint(values).clip(plane.min(), plane.max())
    return result
