"""Placements to the reference that they stand for. The encoder and the decoder both come through here."""

from dataclasses import replace
from typing import Any

import numpy as np

from vqtool.codec.parts.reference import Reference
from vqtool.codec.templates import placements
from vqtool.codec.templates.placements import EIGHTHS, Placement
from vqtool.codec.templates.store import store_of
from vqtool.formats.header import Header, Levels
from vqtool.formats.vqb import Codebook
from vqtool.native import placing
from vqtool.schemes.base import Geometry, Raster, Region, Samples


def compose(body: bytes, codebook: Codebook, header: Header, region: Region, threads: int) -> Reference:
    """A region of the reference that a chunk of placements gives a picture with this header."""
    store = store_of(codebook)
    picture = Geometry(header.width, header.height, header.coded_channels, header.peak)
    geometries = [template.geometry for template in store.templates]
    canvas: Any = np.empty((region.height, region.width, picture.channels), picture.dtype)
    for placement in placements.read(body, picture, geometries):
        if box := placement.box.overlap(region):
            placement = placement._replace(box=box)
            source = _source_of(placement, geometries[placement.template])
            paint(
                store.raster(placement.template, source, threads),
                placement,
                Raster(canvas, header.peak),
                region,
            )
    return Reference(replace(header, levels=Levels(header.peak)), canvas, (region.x, region.y), body)


def paint(template: Raster, placement: Placement, canvas: Raster, region: Region) -> None:
    """`canvas` is this region of the picture, and holds the placement's box."""
    _, (x, y, width, height), dx, dy, gains, offsets = placement
    box = x - region.x, y - region.y, width, height
    placing.paint(
        as_picture(template), as_picture(canvas), box, EIGHTHS * x + dx, EIGHTHS * y + dy, gains, offsets
    )


def painted(template: Raster, placement: Placement, channels: int, peak: int) -> Samples:
    """A placement's box by itself."""
    box = placement.box
    canvas: Any = np.empty((box.height, box.width, channels), np.min_scalar_type(peak))
    paint(template, placement, Raster(canvas, peak), box)
    return canvas  # type: ignore[no-any-return]


def as_picture(raster: Raster) -> tuple[Samples, tuple[int, ...], int]:
    return raster.samples, raster.samples.shape, raster.peak


def _source_of(placement: Placement, template: Geometry) -> Region:
    """The part of its template that a placement reads."""
    spans = []
    for start, length, shift, side in (
        (placement.box.x, placement.box.width, placement.dx, template.width),
        (placement.box.y, placement.box.height, placement.dy, template.height),
    ):
        first, reach = start + shift // EIGHTHS, bool(shift % EIGHTHS)
        spans.append([min(max(end, 0), side - 1) for end in (first - reach, first + length - 1 + 2 * reach)])
    (left, right), (top, bottom) = spans
    return Region(left, top, right - left + 1, bottom - top + 1)
