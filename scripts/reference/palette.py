"""`palette`: a table of colours, an index for each pixel, and regions that `trellis` codes."""

from dataclasses import replace

import numpy as np

from scripts.reference.conventions import Array, Bytes, Shape, at_scale, double, need, zeros
from scripts.reference.exact.stream import exact
from scripts.reference.scheme import Coded
from scripts.reference.trellis import trellis


def palette(coded: Coded, scale: int) -> Array:
    own = coded.scales[-1]
    coded = replace(coded, reference=None) if own else coded
    picture = sheet(Bytes(coded.layers[-1]), at_scale(coded.shape, own), coded)
    for finer in reversed(range(scale, own)):
        picture = double(picture, at_scale(coded.shape, finer))
    return picture


def sheet(layer: Bytes, shape: Shape, coded: Coded) -> Array:
    count = layer.varint(0, 4096)
    if not count:
        return exact(layer.rest(), shape, coded.channels, coded.peak, None, coded.reference)
    colours = exact(layer.counted(), (1, count), coded.channels, coded.peak)[0]
    regions = [read_region(layer, shape, coded) for _ in range(layer.varint(0, 1024))]
    area = sum(region.shape[0] * region.shape[1] for _, _, region in regions)
    need(area <= 3 * shape[0] * shape[1], "the regions are too large")
    alphabet = count + len(regions) + (coded.reference is not None)
    indices = exact(layer.rest(), shape, 1, max(alphabet - 1, 1))
    need(indices.max() < alphabet, "an index names no colour")

    picture = np.vstack([colours, zeros(alphabet - count, coded.channels)])[indices[..., 0]]
    for index, (x, y, region) in enumerate(regions, count):
        box = slice(y, y + region.shape[0]), slice(x, x + region.shape[1])
        picture[box] = np.where(indices[box] == index, trellis(region, 0), picture[box])
    return picture if coded.reference is None else np.where(indices == alphabet - 1, coded.reference, picture)


def read_region(layer: Bytes, shape: Shape, coded: Coded) -> tuple[int, int, Coded]:
    x, y = layer.varint(0, shape[1] - 1), layer.varint(0, shape[0] - 1)
    width, height = layer.varint(1, shape[1] - x), layer.varint(1, shape[0] - y)
    need(layer.varint() == coded.tables.version, "the region's version of trellis is not its codebook's")
    layers = [layer.counted() for _ in range(layer.varint(1, 32))]
    scales = list(reversed(range(len(layers))))
    return x, y, replace(coded, shape=(height, width), layers=layers, scales=scales, reference=None)
