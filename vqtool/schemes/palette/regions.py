"""Proposes the parts of a page that are of continuous tone: photographs and gradients.

Blocks of grain or of gentle steps mark where they roughly lie. Their outlines are then found to the pixel, by
leaving to the page each flat area that reaches in from outside.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.native import areas as kernel
from vqtool.schemes.base import Raster, Region
from vqtool.schemes.palette.sheet import window

Mask = NDArray[np.bool_]

BLOCK = kernel.limits()[0]
GENTLE_PIXELS = 8
"""Of a block's 64. One contour of a gradient gives 16, and the faint fringes of letters fewer."""
GRAINY_PIXELS = 48
GAP_BLOCKS = 2
"""Gaps of up to twice this are closed, such as the bands of a slow gradient."""
THIN_BLOCKS = 1
THIN_PIXELS = 2
"""What is no more than twice this wide is an outline or a letter."""
FEWEST_PIXELS = 1024
RECTANGLE_SHARE = 0.93
SURFACE_PIXELS = 256
STENCIL_SHARES = (0.5, 0.98)
"""Of an area. Outside this range its surfaces are no gradient with something drawn on it."""


class Outline(NamedTuple):
    box: Region
    mask: Mask
    """The pixels of the box that belong to the region."""


def propose(picture: Raster) -> Iterator[list[Outline]]:
    """For each area, the ways to outline it: whole, and perhaps without what is drawn on it."""
    height, width, _ = picture.samples.shape
    core = _continuous_blocks(picture)
    for blocks in _pieces(_dilated(core, 1), 1):
        # One more pixel all round shows what lies outside.
        inner = blocks.box.enlarged(BLOCK.bit_length() - 1, (height, width))
        x, y = max(inner.x - 1, 0), max(inner.y - 1, 0)
        box = Region(
            x, y, min(inner.x + inner.width + 1, width) - x, min(inner.y + inner.height + 1, height) - y
        )
        inside = np.zeros((box.height, box.width), bool)
        held = blocks.mask.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)[: inner.height, : inner.width]
        inside[window(inner._replace(x=inner.x - x, y=inner.y - y))] = held
        plateaus = _label(Raster(box.of(picture.samples), picture.peak))
        is_page = np.zeros(plateaus.max() + 1, bool)
        is_page[plateaus[~inside]] = True
        for piece in _pieces(_opened(~is_page[plateaus], THIN_PIXELS), FEWEST_PIXELS):
            whole = _trimmed(piece._replace(box=piece.box._replace(x=x + piece.box.x, y=y + piece.box.y)))
            yield [whole, *_stencil(picture, whole)]


def _continuous_blocks(picture: Raster) -> Mask:
    height, width, _ = picture.samples.shape
    traits = np.empty((-(-height // BLOCK), -(-width // BLOCK), 3), np.uint8)
    kernel.traits((picture.samples, picture.samples.shape, picture.peak), traits)
    gentle, rough, crisp = np.moveaxis(traits, 2, 0)
    seeds = _without_specks((gentle >= GENTLE_PIXELS) | (gentle + rough >= GRAINY_PIXELS) & (crisp == 0))
    return _opened(~_dilated(~_dilated(seeds, GAP_BLOCKS), GAP_BLOCKS), THIN_BLOCKS)


def _without_specks(seeds: Mask) -> Mask:
    """A block of text may pass for a seed, but seldom do several that touch."""
    labels = _label(Raster(seeds.view(np.uint8)[..., None], 1))
    return seeds & (np.bincount(labels.ravel()) > 2)[labels]


def _trimmed(outline: Outline) -> Outline:
    """A rectangle without the stubs of whatever touches it. Any other shape stays as it is."""
    box, mask = outline
    rows, columns = (np.flatnonzero(2 * sums > sums.max()) for sums in (mask.sum(axis=1), mask.sum(axis=0)))
    part = Region(int(columns[0]), int(rows[0]), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1)
    kept = mask[window(part)]
    if np.count_nonzero(kept) < RECTANGLE_SHARE * max(kept.size, int(np.count_nonzero(mask))):
        return outline
    return Outline(part._replace(x=box.x + part.x, y=box.y + part.y), kept)


def _stencil(picture: Raster, whole: Outline) -> Iterator[Outline]:
    """The area's smooth surfaces, if they are most of it. Text on a gradient is left to the palette."""
    surfaces = _label(Raster(whole.box.of(picture.samples), picture.peak), gently=True)
    sizes = np.bincount(surfaces[whole.mask], minlength=surfaces.max() + 1)
    mask = whole.mask & (sizes >= SURFACE_PIXELS)[surfaces]
    if STENCIL_SHARES[0] < np.count_nonzero(mask) / np.count_nonzero(whole.mask) < STENCIL_SHARES[1]:
        yield Outline(whole.box, mask)


def _label(picture: Raster, gently: bool = False) -> NDArray[np.int32]:
    samples = np.ascontiguousarray(picture.samples)
    labels = np.empty(samples.shape[:2], np.int32)
    kernel.label((samples, samples.shape, picture.peak), gently, labels)
    return labels


def _pieces(mask: Mask, fewest: int) -> Iterator[Outline]:
    """The connected parts of a mask that have at least `fewest` members."""
    labels = _label(Raster(mask.view(np.uint8)[..., None], 1))
    sizes = np.bincount(labels[mask])
    # A part's box is that of the ends of its runs.
    ends = mask.copy()
    ends[:, 1:-1] &= ~(mask[:, :-2] & mask[:, 2:])
    rows, columns = np.nonzero(ends)
    owners = labels[ends]
    for label in np.flatnonzero(sizes >= fewest):
        ys, xs = rows[owners == label], columns[owners == label]
        box = Region(int(xs.min()), int(ys.min()), int(np.ptp(xs)) + 1, int(np.ptp(ys)) + 1)
        yield Outline(box, labels[window(box)] == label)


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
