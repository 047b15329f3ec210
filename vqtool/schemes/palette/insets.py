"""Settles a page's regions: each proposed one is coded both ways, and kept if `trellis` does better."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from hashlib import sha256
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.schemes.base import Encoding, Raster, Samples
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.palette import regions, sheet
from vqtool.schemes.palette.colours import Histogram, price_at
from vqtool.schemes.palette.regions import Area, Mask, Outline
from vqtool.transforms.filling import fill_hidden

TRIAL_QUALITY = 50
TRIAL_PIXELS = 1 << 15
TRIAL_BANDS = 4
FEWEST_TRIAL_ROWS = 8
BANDING = 4
"""A palette's error in a gradient lies in bands, which show more than `trellis`'s error does."""
REGION_BYTES = 10
"""Its place and its lengths."""

Coder = Callable[[float], Encoding]


class Inset(NamedTuple):
    """A region, ready to be coded at any quality."""

    outline: Outline
    coder: Coder


class _Trial(NamedTuple):
    """Its figures are error + price × bits."""

    inset: Inset
    cost: float
    saving: float


class _Cost(NamedTuple):
    squared_error: float
    size_bytes: float


def decoded(encoding: Encoding) -> Samples:
    assert encoding.reconstruct is not None
    return encoding.reconstruct()


def find_insets(picture: Raster, coder_of: Callable[[Raster], Coder]) -> list[Inset]:
    """The largest first, while the format has room."""
    worthwhile = []
    for copies in _alike(picture):
        first, insets = copies[0].outlines[0].box, _Judge(picture, coder_of, len(copies)).settle(copies[0])
        for copy, (outline, coder) in product(copies, insets):
            box, place = outline.box, copy.outlines[0].box
            moved = box._replace(x=box.x + place.x - first.x, y=box.y + place.y - first.y)
            worthwhile.append(Inset(outline._replace(box=moved), coder))
    kept, room = list[Inset](), sheet.MOST_COVERS * picture.samples[..., 0].size
    for inset in sorted(worthwhile, key=lambda inset: -np.count_nonzero(inset.outline.mask)):
        if inset.outline.mask.size <= room and len(kept) < sheet.MOST_REGIONS:
            kept.append(inset)
            room -= inset.outline.mask.size
    return kept


def _alike(picture: Raster) -> Iterable[list[Area]]:
    """The proposed areas, with the copies of each together."""
    groups: dict[tuple[int, bytes], list[Area]] = {}
    for area in regions.propose(picture):
        box, mask, _ = area.outlines[0]
        digest = sha256(mask.tobytes() + box.of(picture.samples)[mask].tobytes()).digest()
        groups.setdefault((box.width, digest), []).append(area)
    return groups.values()


class _Judge(NamedTuple):
    """Of one area, which occurs `copies` times. The matching coder pays for one, and `trellis` for each."""

    picture: Raster
    coder_of: Callable[[Raster], Coder]
    copies: int

    def settle(self, area: Area) -> list[Inset]:
        """The area as one region, or its parts as several. A clear gain, as on a photograph, is final."""
        whole = self._best(area.outlines)
        if whole.saving > whole.cost:
            return [whole.inset]
        parts = [trial for part in area.parts if (trial := self._best([part])).saving > 0]
        if whole.saving > sum(part.saving for part in parts):
            return [whole.inset]
        return [part.inset for part in parts]

    def _best(self, outlines: list[Outline]) -> _Trial:
        """The outline that saves the most against a palette. The first holds the others."""
        (box, area, _), peak = outlines[0], self.picture.peak
        crop, price, rows = box.of(self.picture.samples), price_at(TRIAL_QUALITY, peak), _trial_rows(area)
        excerpt, scale = Raster(crop[rows], peak), np.count_nonzero(area) / np.count_nonzero(area[rows])
        alone = _palette_cost(excerpt, None, price)
        trials, banding = [], 0.0
        for outline in outlines:
            rest, visible = _palette_cost(excerpt, outline.mask[rows], price), outline.mask[..., None]
            palette_error = scale * (alone.squared_error - rest.squared_error)
            palette_bytes = scale * (alone.size_bytes - rest.size_bytes) / self.copies
            if outline.is_smooth:
                banding = (BANDING - 1) * palette_error  # which every one of the outlines does away with
            coder = lru_cache(1)(self.coder_of(Raster(fill_hidden(crop, visible), peak)))
            trial = coder(TRIAL_QUALITY)
            size_bytes = REGION_BYTES + sum(len(layer.data) for layer in trial.layers)
            cost = squared_error(crop, np.where(visible, decoded(trial), crop)) + 8 * price * size_bytes
            trials.append(
                _Trial(Inset(outline, coder), cost, palette_error + 8 * price * palette_bytes - cost)
            )
        best = max(trials, key=lambda trial: trial.saving)
        return best._replace(saving=best.saving + banding)


def _trial_rows(mask: Mask) -> NDArray[np.intp]:
    """A few bands that stand for equal shares of the mask. A palette is slow on a photograph."""
    if mask.size <= TRIAL_PIXELS:
        return np.arange(len(mask))
    totals = np.cumsum(mask.sum(axis=1))
    band = max(TRIAL_PIXELS // (TRIAL_BANDS * mask.shape[1]), FEWEST_TRIAL_ROWS)
    middles = np.searchsorted(totals, (np.arange(TRIAL_BANDS) + 0.5) / TRIAL_BANDS * totals[-1])
    return np.unique((middles[:, None] + np.arange(band) - band // 2).clip(0, len(mask) - 1))


def _palette_cost(picture: Raster, left_out: Mask | None, price: float) -> _Cost:
    owners = None if left_out is None else left_out.astype(np.uint16)
    mapped = Histogram(
        picture, sheet.MOST_COLOURS, owners, 0 if owners is None else int(owners.max())
    ).at_price(price)
    return _Cost(mapped.squared_error, len(mapped.coded_indices(threads=1)) + mapped.colours.nbytes)
