"""Alpha is coded exactly, beside the colour. Where that is costly, early layers carry small previews."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vqtool.codec.parts.sections import AlphaSection
from vqtool.entropy import exact
from vqtool.errors import FormatError
from vqtool.formats.header import Header
from vqtool.schemes.base import Region, Samples
from vqtool.transforms.resampling import block_means, enlarged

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
            effort = max(self.effort, 2)  # the first release lacks the least effort's mode
            stream = exact.encode(
                block_means(samples, 2**scale), self.peak, effort=effort, threads=self.threads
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
    return region.of(enlarged(alpha, header.shape_at(scale), -halvings))
