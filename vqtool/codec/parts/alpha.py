"""Alpha is coded exactly, beside the colour. Where that is costly, early layers carry small previews."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.parts.sections import AlphaSection
from vqtool.entropy import exact
from vqtool.errors import FormatError
from vqtool.formats.header import Header
from vqtool.schemes.base import Region, Samples
from vqtool.transforms.blocks import bands
from vqtool.transforms.resampling import bilinear, block_means

SMALL_BYTES = 1024
"""Exact alpha of up to this size goes in the first layer, where it delays a thumbnail but little."""
PREVIEW_SCALE = 3


class AlphaCoder:
    """Codes one picture's alpha once for each scale, however many rates are tried."""

    def __init__(self, alpha: Samples, peak: int, effort: int, threads: int) -> None:
        self.samples = alpha.astype(np.uint8) if peak <= 255 else alpha
        self.peak = peak
        self.effort = effort
        self.threads = threads
        self.coded: dict[int, AlphaSection] = {}

    def sections(self, scales: Sequence[int]) -> dict[int, AlphaSection]:
        """The sections for layers of these scales, by the index of the layer that carries each."""
        whole = self._at(0)
        if len(whole.stream) <= SMALL_BYTES or len(scales) == 1:
            return {0: whole}
        last = len(scales) - 1
        sections = {0: self._at(max(scales[0], PREVIEW_SCALE)), last: whole}
        finer = next((index for index in range(last) if scales[index] <= PREVIEW_SCALE), 0)
        if finer:
            sections[finer] = self._at(PREVIEW_SCALE)
        return sections

    def _at(self, scale: int) -> AlphaSection:
        if scale not in self.coded:
            samples: Any = self.samples
            stream = exact.encode(
                block_means(samples, 2**scale), self.peak, effort=self.effort, threads=self.threads
            )
            self.coded[scale] = AlphaSection(scale, stream)
        return self.coded[scale]


def decode_alpha(
    header: Header, sections: Sequence[AlphaSection], scale: int, region: Region, threads: int
) -> Samples:
    """A region of alpha at `scale`, from the first section that is fine enough, or else from the last."""
    if not sections:
        raise FormatError("the file is damaged: its layers hold no alpha")
    section = next((section for section in sections if section.scale <= scale), sections[-1])
    shape, halvings = header.shape_at(section.scale), scale - section.scale
    part = region.enlarged(halvings, shape) if halvings >= 0 else None
    alpha: Any = exact.decode(section.stream, (*shape, 1), header.peak, region=part, threads=threads)
    if part:
        return block_means(alpha, 2**halvings)
    for finer in reversed(range(scale, section.scale)):
        alpha = bilinear(alpha[..., 0], header.shape_at(finer))[..., None]
    return region.of(alpha)


def weighted_means(colour: Samples, weights: NDArray[Any], factor: int) -> Samples:
    """Block means in which each pixel counts by its weight (H×W×1). A block with none is 0."""
    height, width, channels = colour.shape
    factor = min(factor, max(height, width))
    means = np.empty((-(-height // factor), -(-width // factor), channels), colour.dtype)
    for rows in bands(colour.shape, multiple=factor):
        weight = weights[rows].astype(np.uint64)
        total = np.maximum(_block_sums(weight, factor), 1)
        top = rows.start // factor
        means[top : top + len(total)] = (_block_sums(colour[rows] * weight, factor) + total // 2) // total
    return means


def _block_sums(values: NDArray[np.uint64], factor: int) -> NDArray[np.uint64]:
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], factor), axis)
    return values


def fill_hidden(colour: Samples, alpha: NDArray[Any]) -> Samples:
    """Replace the colour under alpha 0 by a smooth spread of the visible colour.

    Left as it is, often black, it would cost bits and bleed into the visible edge as a fringe.
    """
    visible = alpha > 0
    if visible.all():
        return colour
    if not visible.any():
        return np.zeros_like(colour)
    half_visible = block_means(visible.view(np.uint8) * np.uint8(4), 2)
    half: Any = fill_hidden(weighted_means(colour, visible, 2), half_visible)
    filled = colour.copy()
    for channel in range(colour.shape[2]):
        spread = bilinear(half[..., channel], (colour.shape[0], colour.shape[1]))
        np.copyto(filled[..., channel], spread, where=~visible[..., 0])
    return filled
