"""Means and fills that leave out the pixels of a picture that do not show."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.transforms.blocks import bands
from vqtool.transforms.resampling import bilinear, block_means, block_sums


def weighted_means(colour: NDArray[Any], weights: NDArray[Any], factor: int) -> NDArray[Any]:
    """Block means in which each pixel counts by its weight (H×W×1). A block with none is 0."""
    height, width, channels = colour.shape
    factor = min(factor, max(height, width))
    means = np.empty((-(-height // factor), -(-width // factor), channels), colour.dtype)
    wide = np.uint32 if weights.dtype == bool and factor <= 128 else np.uint64
    for rows in bands(colour.shape, multiple=factor):
        total = np.maximum(block_sums(weights[rows, :, 0], factor, wide), 1)
        top = rows.start // factor
        for channel in range(channels):  # numpy is slow along so short an axis
            weighted = np.multiply(colour[rows, :, channel], weights[rows, :, 0], dtype=wide)
            sums = block_sums(weighted, factor, wide)
            means[top : top + len(total), :, channel] = (sums + total // 2) // total
    return means


def fill_hidden(colour: NDArray[Any], alpha: NDArray[Any]) -> NDArray[Any]:
    """Replace the colour where `alpha` (H×W×1) is 0 by a smooth spread of the visible colour.

    Left as it is, often black, it would cost bits and bleed into the visible edge as a fringe.
    """
    visible = alpha > 0
    if visible.all():
        return colour
    if not visible.any():
        return np.zeros_like(colour)
    half_visible = block_means(visible.view(np.uint8) * np.uint8(4), 2)
    half = fill_hidden(weighted_means(colour, visible, 2), half_visible)
    filled = colour.copy()
    for channel in range(colour.shape[2]):
        spread = bilinear(half[..., channel], (colour.shape[0], colour.shape[1]))
        np.copyto(filled[..., channel], spread, where=~visible[..., 0])
    return filled
