"""Templates: the pictures in a codebook, a file's placements of them, and the reference that those give."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from scripts.reference.bits import Bits, width
from scripts.reference.conventions import Array, Bytes, Shape, array, divided, inflate, need, unfold, zeros
from scripts.reference.exact.stream import exact
from scripts.reference.scheme import Coded
from scripts.reference.trellis import trellis
from scripts.reference.vqb import Tables
from scripts.reference.vqz import Header


@dataclass(frozen=True)
class Template:
    shape: Shape
    channels: int
    peak: int
    coding: int
    side: int
    tiles: list[bytes]


def read_templates(tables: Tables) -> list[Template]:
    rows = tables.get("templates", "u32", (None, 6), 0, 2**16).tolist()
    need(len(rows) <= 4096, "there are too many templates")
    lengths = tables.get("tile_bytes", "u32", (None,)).tolist()
    data = Bytes(tables.get("tile_data", "u8", (sum(lengths),)).astype(np.uint8).tobytes())
    templates = []
    for height, columns, channels, peak, coding, side in rows:
        need(height and columns and channels in (1, 3) and 0 < peak < 2**16, "a template is out of range")
        need(side >= 16 and coding <= 2, "a template's tiles are unknown")
        down, across = divided((height, columns), side)
        need(down * across <= len(lengths), "there are too few tiles")
        tiles, lengths = [data.take(length) for length in lengths[: down * across]], lengths[down * across :]
        templates.append(Template((height, columns), channels, peak, coding, side, tiles))
    need(not lengths, "there are too many tiles")
    return templates


def samples_of(template: Template, tables: Tables) -> Array:
    picture, side = zeros(*template.shape, template.channels), template.side
    corners = product(range(0, template.shape[0], side), range(0, template.shape[1], side))
    for (y, x), data in zip(corners, template.tiles, strict=True):
        tile = picture[y : y + side, x : x + side]
        if data:
            tile[:] = tile_of(data, (tile.shape[0], tile.shape[1]), template, tables)
    return picture


def tile_of(data: bytes, shape: Shape, template: Template, tables: Tables) -> Array:
    if template.coding == 0:
        size = 1 if template.peak <= 255 else 2
        samples = inflate(data, shape[0] * shape[1] * template.channels * size)
        return array(np.frombuffer(samples, f"<u{size}")).reshape(*shape, -1)
    if template.coding == 1:
        return exact(data, shape, template.channels, template.peak)
    stream, layers = Bytes(data), []
    while stream.left:
        layers.append(stream.counted())
    scales = list(reversed(range(len(layers))))
    return trellis(Coded(shape, template.channels, template.peak, layers, scales, tables), 0)


def reference_of(body: bytes, tables: Tables, header: Header, channels: int) -> Array:
    bits, templates, (height, columns) = Bits(body), read_templates(tables), header.shape
    count = 1 + bits.number(2**16 - 1)
    unit = 2 ** bits.u(2) if count > 1 else 1
    picture, area, unpacked = zeros(height, columns, channels), 0, {}
    for place in range(count):
        need((number := bits.u(width(len(templates)))) < len(templates), "a template is missing")
        ys, xs = rectangle(bits, header.shape, unit) if place else (np.arange(height), np.arange(columns))
        need((area := area + len(ys) * len(xs)) <= 5 * height * columns, "the placements are too large")
        template = templates[number]
        dx = bits.u(width(columns + template.shape[1])) - columns if bits.u(1) else 0
        dy = bits.u(width(height + template.shape[0])) - height if bits.u(1) else 0
        fx, fy, adjustments = 0, 0, zeros(channels, 2)
        if bits.u(1):
            fx, fy = bits.u(3), bits.u(3)
            adjustments = unfold(array([bits.number(2**18 - 1) for _ in range(2 * channels)])).reshape(-1, 2)
        if number not in unpacked:
            unpacked[number] = samples_of(template, tables)
        v = shifted(unpacked[number], ys + dy, xs + dx, fy, fx)
        v = v[..., 1:2] if template.channels > channels else v
        s = ((v * (256 + adjustments[:, 0]) + 128) >> 8) + adjustments[:, 1]
        picture[np.ix_(ys, xs)] = s.clip(0, header.peak)
    bits.end()
    levels = -((header.bias - picture * header.divisor) // header.multiplier)
    return (levels - header.first).clip(0, header.span)


def rectangle(bits: Bits, shape: Shape, unit: int) -> tuple[Array, Array]:
    """Its rows and its columns."""
    rows, columns = divided(shape, unit)
    left, top = bits.u(width(columns)), bits.u(width(rows))
    across, down = 1 + bits.number(), 1 + bits.number()
    need(left + across <= columns and top + down <= rows, "a placement lies outside the picture")
    return (
        np.arange(unit * top, min(unit * (top + down), shape[0])),
        np.arange(unit * left, min(unit * (left + across), shape[1])),
    )


def shifted(t: Array, ys: Array, xs: Array, fy: int, fx: int) -> Array:
    def w(f: int) -> list[int]:
        return [
            -(f**3) + 16 * f**2 - 64 * f,
            3 * f**3 - 40 * f**2 + 1024,
            -3 * f**3 + 32 * f**2 + 64 * f,
            f**3 - 8 * f**2,
        ]

    total = zeros(len(ys), len(xs), t.shape[2])
    for j, i in product(range(4), repeat=2):
        nearest = np.ix_((ys + j - 1).clip(0, t.shape[0] - 1), (xs + i - 1).clip(0, t.shape[1] - 1))
        total += w(fy)[j] * w(fx)[i] * t[nearest]
    return (total + 2**19) >> 20
