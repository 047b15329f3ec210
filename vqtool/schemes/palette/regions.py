"""Proposes the parts of a page that are of continuous tone: photographs and gradients.

Blocks of grain or of gentle steps mark where they roughly lie. Their outlines are then found to the pixel, by
leaving to the page each flat area that reaches in from outside, unless it is one band of a slow gradient.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.native import areas as kernel
from vqtool.schemes.base import Raster, Region

Mask = NDArray[np.bool_]
Labels = NDArray[np.int32]

BLOCK = kernel.limits()[0]
GENTLE_PIXELS = 8
"""Of a block's 64. One contour of a gradient gives 16, and the faint fringes of letters fewer."""
GRAINY_PIXELS = 48
FEWEST_SEEDS = 3
GAP_BLOCKS = 2
"""Gaps of up to twice this are closed, such as the bands of a slow gradient."""
THIN_BLOCKS = 1
THIN_PIXELS = 2
"""What is no more than twice this wide is an outline or a letter."""
FEWEST_PIXELS = 1024
RECTANGLE_SHARE = 0.93
SURFACE_PIXELS = 256
BAND_SHARE = 0.2
"""A colour that has more of its surface is a flat ground, into which a shadow may fade."""
STENCIL_SHARES = (0.5, 0.98)
"""Of an area. Outside this range its bands are no gradient with something drawn on it."""


class Outline(NamedTuple):
    box: Region
    mask: Mask
    """The pixels of the box that belong to the region."""
    is_smooth: bool = False
    """Whether they are all of gradients."""


class Area(NamedTuple):
    outlines: list[Outline]
    """The whole, and perhaps its smooth surfaces alone, without what is drawn on them."""
    parts: Iterator[Outline]
    """Each of those surfaces by itself, which spares `trellis` the edges between them."""


def propose(picture: Raster) -> Iterator[Area]:
    core = _continuous_blocks(picture)
    if not core.any():
        return
    height, width, _ = picture.samples.shape
    inside = _dilated(core, 1).repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)[:height, :width]
    plateaus, surfaces = _label(picture), _label(picture, gently=True)
    is_band = _bands(plateaus, surfaces, core)
    is_page = np.zeros_like(is_band)
    is_page[plateaus[~inside]] = True
    bands = is_band[plateaus]
    toned = _opened(bands | ~is_page[plateaus], THIN_PIXELS)
    for piece in _pieces(Outline(Region(0, 0, width, height), toned), _connected(toned)):
        box, mask, _ = _trimmed(piece)
        stencil = Outline(box, bands[box.window] & _dilated(mask, BLOCK), is_smooth=True)
        mask, smooth_pixels = mask | stencil.mask, np.count_nonzero(stencil.mask)
        share, (least, most) = float(smooth_pixels / np.count_nonzero(mask)), STENCIL_SHARES
        whole = Outline(box, mask, is_smooth=share >= most)
        parts = _pieces(stencil, surfaces[box.window], most * smooth_pixels)
        yield Area([whole, stencil] if least < share < most else [whole], parts)


def _bands(plateaus: Labels, surfaces: Labels, core: Mask) -> Mask:
    """For each area of one colour, whether it is a small part of a smooth surface that reaches the core."""
    sizes = np.bincount(plateaus.ravel())
    surface_of = np.empty(len(sizes), np.int32)
    surface_of[plateaus] = surfaces
    reaches_core = np.zeros(surface_of.max() + 1, bool)
    reaches_core[surfaces[::BLOCK, ::BLOCK][core]] = True
    totals = (np.bincount(surface_of, sizes) * reaches_core)[surface_of]
    is_band: Mask = (totals >= SURFACE_PIXELS) & (sizes <= BAND_SHARE * totals)
    return is_band


def _continuous_blocks(picture: Raster) -> Mask:
    height, width, _ = picture.samples.shape
    traits = np.empty((-(-height // BLOCK), -(-width // BLOCK), 3), np.uint8)
    kernel.traits((picture.samples, picture.samples.shape, picture.peak), traits)
    gentle, rough, crisp = np.moveaxis(traits, 2, 0)
    seeds = _without_specks((gentle >= GENTLE_PIXELS) | (gentle + rough >= GRAINY_PIXELS) & (crisp == 0))
    return _opened(~_dilated(~_dilated(seeds, GAP_BLOCKS), GAP_BLOCKS), THIN_BLOCKS)


def _without_specks(seeds: Mask) -> Mask:
    """A block of text may pass for a seed, but seldom do several that touch."""
    labels = _connected(seeds)
    return seeds & (np.bincount(labels.ravel()) >= FEWEST_SEEDS)[labels]


def _trimmed(outline: Outline) -> Outline:
    """A rectangle without the stubs of whatever touches it. Any other shape stays as it is."""
    box, mask, _ = outline
    rows, columns = (np.flatnonzero(2 * sums > sums.max()) for sums in (mask.sum(axis=1), mask.sum(axis=0)))
    part = _around(rows, columns)
    kept = mask[part.window]
    if np.count_nonzero(kept) < RECTANGLE_SHARE * max(kept.size, int(np.count_nonzero(mask))):
        return outline
    return Outline(part._replace(x=box.x + part.x, y=box.y + part.y), kept)


def _label(picture: Raster, gently: bool = False) -> Labels:
    samples = np.ascontiguousarray(picture.samples)
    labels = np.empty(samples.shape[:2], np.int32)
    kernel.label((samples, samples.shape, picture.peak), gently, labels)
    return labels


def _connected(mask: Mask) -> Labels:
    return _label(Raster(mask.view(np.uint8)[..., None], 1))


def _pieces(outline: Outline, labels: Labels, most: float = math.inf) -> Iterator[Outline]:
    """The outline's pixels of each label that has from FEWEST_PIXELS to `most` of them."""
    (left, top, _, _), mask, is_smooth = outline
    labels = np.where(mask, labels, -1)
    # A piece's box is that of the ends of its runs.
    ends = mask.copy()
    ends[:, 1:-1] &= (labels[:, :-2] != labels[:, 1:-1]) | (labels[:, 2:] != labels[:, 1:-1])
    rows, columns = np.nonzero(ends)
    owners, sizes = labels[ends], np.bincount(labels[mask])
    for label in np.flatnonzero((sizes >= FEWEST_PIXELS) & (sizes <= most)):
        box = _around(rows[owners == label], columns[owners == label])
        yield Outline(box._replace(x=left + box.x, y=top + box.y), labels[box.window] == label, is_smooth)


def _around(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Region:
    return Region(int(columns.min()), int(rows.min()), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1)


def _dilated(mask: Mask, reach: int) -> Mask:
    grown: Any = mask.copy()
    for lines in (grown, grown.T):
        for _ in range(reach):
            lines[1:] |= lines[:-1]
            lines[:-1] |= lines[1:]
    return grown  # type: ignore[no-any-return]


def _opened(mask: Mask, reach: int) -> Mask:
    """Without the parts in which no square of side 2 × reach + 1 fits."""
    return _dilated(~_dilated(~mask, reach), reach)
