"""A layer of `palette` as bytes, and the picture that it gives. docs/format.md specifies it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from vqtool.entropy import exact
from vqtool.entropy.fields import Cursor, counted, varint
from vqtool.errors import FormatError
from vqtool.native import palette as kernel
from vqtool.schemes.base import Geometry, Layer, Region, Samples
from vqtool.schemes.trellis import Trellis

TRELLIS = Trellis()
MOST_COLOURS = 4096
MOST_REGIONS = 1024
MOST_COVERS = 3
"""The regions' rectangles may overlap, but in all hold at most this many times the sheet's pixels."""
MOST_LAYERS = 32
NO_COLOURS = varint(0)
"""Opens a sheet that holds the exact coder's stream of the samples themselves."""


class CodedRegion(NamedTuple):
    """A rectangle as `trellis` codes it, in this version. The scales of its layers count down to 0."""

    box: Region
    version: int
    layers: Sequence[Layer]


def pack_sheet(table: bytes, colour_count: int, regions: Sequence[CodedRegion], indices: bytes) -> bytes:
    """`table` and `indices` are the exact coder's streams."""
    parts = [varint(colour_count), counted(table), varint(len(regions))]
    for box, version, layers in regions:
        parts += map(varint, (*box, version, len(layers)))
        parts += (counted(layer.data) for layer in layers)
    return b"".join([*parts, indices])


def index_peak(colour_count: int, region_count: int) -> int:
    return max(colour_count + region_count - 1, 1)


def decode_sheet(
    data: bytes, geometry: Geometry, model: Any, part: Region, threads: int, reference: Samples | None = None
) -> Samples:
    """The reference, if there is one, is like one more region, which covers the sheet."""
    cursor = Cursor(data, "a layer")
    height, width, channels, peak = geometry.height, geometry.width, geometry.channels, geometry.peak
    count = cursor.within(0, MOST_COLOURS, "number of colours")
    if not count:
        shape = height, width, channels
        seen = None if reference is None else Region(*exact.tiles(shape, part)).of(reference)
        return exact.decode(cursor.rest(), shape, peak, reference=seen, region=part, threads=threads)
    colours = exact.decode(cursor.counted(), (1, count, channels), peak)
    regions = [
        _read_region(cursor, geometry) for _ in range(cursor.within(0, MOST_REGIONS, "number of regions"))
    ]
    if sum(box.width * box.height for box, _, _ in regions) > MOST_COVERS * width * height:
        raise cursor.damaged("its regions are too large")
    if regions and model is None:
        raise cursor.damaged("it has regions, and the header names no codebook for them")
    kept = [] if reference is None else [(_within(part, part), part.of(reference))]
    top = index_peak(count, len(regions) + len(kept))
    indices = exact.decode(cursor.rest(), (height, width, 1), top, region=part, threads=threads)

    def decode_region(region: CodedRegion) -> tuple[Region, Samples] | None:
        box = region.box
        if (shared := box.overlap(part)) is None:
            return None
        own = replace(geometry, width=box.width, height=box.height)
        reader = TRELLIS.at_version(region.version)
        return _within(shared, part), reader.decode_region(
            region.layers, own, model, 0, _within(shared, box), threads
        )

    fills = chain(map(decode_region, regions), kept)
    return paint(indices, colours[0], len(regions) + len(kept), fills, peak)


def paint(
    indices: Samples,
    colours: Samples,
    region_count: int,
    fills: Iterable[tuple[Region, Samples] | None],
    peak: int,
) -> Samples:
    """H×W×1 indices to samples. Those past the colours take their pixels from each region's fill in turn."""
    table = np.concatenate([colours, np.zeros((region_count, colours.shape[1]), colours.dtype)])
    samples = np.empty((*indices.shape[:2], colours.shape[1]), colours.dtype)
    kernel.paint(np.ascontiguousarray(indices), table, len(table), samples.shape, peak, samples)
    for index, fill in enumerate(fills, len(colours)):
        if fill is not None:
            box, pixels = fill
            # Seen as single items, whole pixels are copied several times as fast.
            whole = f"V{samples.shape[2] * samples.itemsize}"
            np.copyto(samples.view(whole)[box.window], pixels.view(whole), where=indices[box.window] == index)
    return samples


def _read_region(cursor: Cursor, geometry: Geometry) -> CodedRegion:
    x, y = cursor.within(0, geometry.width - 1, "region"), cursor.within(0, geometry.height - 1, "region")
    box = Region(
        x, y, cursor.within(1, geometry.width - x, "region"), cursor.within(1, geometry.height - y, "region")
    )
    version = cursor.within(1, 2**63, "region's version")
    if version > TRELLIS.version:
        raise FormatError(
            f"a region needs trellis version {version}, which this release lacks: upgrade vqtool"
        )
    scales = reversed(range(cursor.within(1, MOST_LAYERS, "number of layers")))
    return CodedRegion(box, version, [Layer(cursor.counted(), scale) for scale in scales])


def _within(part: Region, whole: Region) -> Region:
    return part._replace(x=part.x - whole.x, y=part.y - whole.y)
