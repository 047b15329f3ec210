"""Between a picture's channels and the one or three that are coded as colour."""

from typing import NamedTuple

import numpy as np

from vqtool.codec.parts.depth import from_levels
from vqtool.formats.header import Header
from vqtool.schemes.base import Samples
from vqtool.transforms.blocks import bands


class Channels(NamedTuple):
    colour: Samples
    """Height × width × 1 or 3. It may be a view of the picture."""
    alpha: Samples | None
    """Height × width × 1, unless there is none or it is opaque."""
    grey_as_rgb: bool
    opaque: bool


def split(samples: Samples, peak: int) -> Channels:
    has_alpha = samples.shape[2] in (2, 4)
    colour = samples[..., :-1] if has_alpha else samples
    opaque = has_alpha and int(samples[..., -1].min()) == peak
    grey_as_rgb = colour.shape[2] == 3 and _is_grey(colour)
    return Channels(
        colour=colour[..., :1] if grey_as_rgb else colour,
        alpha=samples[..., -1:].copy() if has_alpha and not opaque else None,
        grey_as_rgb=grey_as_rgb,
        opaque=opaque,
    )


def _is_grey(colour: Samples) -> bool:
    parts = (colour[rows] for rows in bands(colour.shape))
    return all(
        (part[..., 0] == part[..., 1]).all() and (part[..., 0] == part[..., 2]).all() for part in parts
    )


def merge(header: Header, coded: Samples, alpha: Samples | None) -> Samples:
    """The picture's own samples and channels, from coded values and alpha of the same size."""
    colour = from_levels(coded, header.levels, header.peak, header.sample_bits)
    if colour.shape[2] == header.channels:
        return colour
    samples = np.empty((*colour.shape[:2], header.channels), colour.dtype)
    for channel in range(header.channels - header.has_alpha):
        samples[..., channel] = colour[..., channel % colour.shape[2]]
    if header.has_alpha:
        samples[..., -1] = header.peak if alpha is None else alpha[..., 0]
    return samples  # type: ignore[return-value]
