"""Pictures of black and white alone, which several formats can hold in one bit for each pixel."""

import numpy as np
from numpy.typing import NDArray

from vqtool.images.picture import Picture
from vqtool.transforms.blocks import bands

PEAKS = (1, 255)
"""With any other, one bit would not tell what value white had."""


def is_bilevel(picture: Picture) -> bool:
    samples, peak = picture.samples, picture.peak
    parts = (samples[rows] for rows in bands(samples.shape))
    return (
        samples.shape[2] == 1
        and peak in PEAKS
        and not picture.is_signed
        and all(((part == 0) | (part == peak)).all() for part in parts)
    )


def packed_rows(picture: Picture, *, one_is_black: bool) -> NDArray[np.uint8]:
    """Height × bytes, with the first pixel in the highest bit and zeros after the last."""
    plane = picture.samples[..., 0]
    return np.packbits(plane == 0 if one_is_black else plane, axis=1)
