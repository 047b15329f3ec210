"""Templates as a codebook's tables hold them: in tiles, which are unpacked when they are first needed."""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.entropy import exact
from vqtool.entropy.fields import Cursor, counted, deflate, inflate
from vqtool.errors import FormatError
from vqtool.formats import limits
from vqtool.formats.header import MAX_SAMPLE
from vqtool.formats.vqb import TEMPLATES, Codebook
from vqtool.schemes.base import Geometry, Layer, Raster, Region, Samples, Tables
from vqtool.schemes.tables import table

MOST_TEMPLATES = 4096
LONGEST_SIDE = 1 << 16
SMALLEST_TILE_SIDE = 16
MOST_LAYERS = 32
SUBJECT = "a template of the codebook"


class Coding(IntEnum):
    DEFLATE = 0
    """For screens. It takes nearly three times the exact coder's bytes, and a twenty-fifth of its time."""
    EXACT = 1
    TRELLIS = 2


class Template(NamedTuple):
    geometry: Geometry
    coding: Coding
    side: int
    tiles: Sequence[bytes] = ()
    """In reading order. An empty one is black."""

    @property
    def grid(self) -> tuple[int, int]:
        return -(-self.geometry.height // self.side), -(-self.geometry.width // self.side)

    @property
    def size_bytes(self) -> int:
        return sum(map(len, self.tiles))

    def boxes(self, region: Region | None = None) -> Iterator[tuple[int, Region]]:
        """The number and place of each tile that a region within the template touches."""
        side, width, height = self.side, self.geometry.width, self.geometry.height
        x, y, across, down = region or (0, 0, width, height)
        for top in range(y - y % side, y + down, side):
            for left in range(x - x % side, x + across, side):
                box = Region(left, top, min(side, width - left), min(side, height - top))
                yield top // side * self.grid[1] + left // side, box


def pack_tile(tile: Raster, coding: Coding) -> bytes:
    """In one of the codings that lose nothing."""
    if not tile.samples.any():
        return b""
    if coding == Coding.EXACT:
        return exact.encode(tile.samples, tile.peak, effort=1)  # which decodes fastest
    return deflate(tile.samples.tobytes())


def of_layers(geometry: Geometry, layers: Sequence[Layer]) -> Template:
    """As one `trellis` tile, since the seams between several would be copied into every picture."""
    return Template(
        geometry, Coding.TRELLIS, LONGEST_SIDE, [b"".join(counted(layer.data) for layer in layers)]
    )


def to_tables(templates: Sequence[Template]) -> Tables:
    rows = [(g.height, g.width, g.channels, g.peak, coding, side) for g, coding, side, _ in templates]
    tiles = [tile for template in templates for tile in template.tiles]
    return {
        TEMPLATES: np.array(rows, np.uint32).reshape(-1, 6),
        "tile_bytes": np.array([*map(len, tiles)], np.uint32),
        "tile_data": np.frombuffer(b"".join(tiles), np.uint8),
    }


def from_tables(tables: Tables) -> list[Template]:
    rows = table(tables, TEMPLATES, np.uint32, (None, 6))
    if len(rows) > MOST_TEMPLATES:
        raise FormatError("the codebook is damaged: it has too many templates")
    bare = [_checked(*row) for row in rows.tolist()]
    limits.check_template_pixels(sum(each.geometry.width * each.geometry.height for each in bare))
    firsts = [0, *accumulate(math.prod(each.grid) for each in bare)]
    starts = [0, *accumulate(table(tables, "tile_bytes", np.uint32, (firsts[-1],)).tolist())]
    data = table(tables, "tile_data", np.uint8, (starts[-1],)).tobytes()
    return [
        each._replace(tiles=[data[starts[tile] : starts[tile + 1]] for tile in range(first, end)])
        for each, first, end in zip(bare, firsts, firsts[1:], strict=False)
    ]


def _checked(height: int, width: int, channels: int, peak: int, coding: int, side: int) -> Template:
    if coding > max(Coding):
        raise FormatError(f"a template has coding {coding}, which this release lacks: upgrade vqtool")
    is_sized = (
        min(height, width) > 0 and side >= SMALLEST_TILE_SIDE and max(height, width, side) <= LONGEST_SIDE
    )
    if not is_sized or channels not in (1, 3) or not 1 <= peak <= MAX_SAMPLE:
        raise FormatError(f"{SUBJECT} is damaged: its size or depth is out of range")
    return Template(Geometry(width, height, channels, peak), Coding(coding), side)


class Store:
    """A codebook's templates. Threads may share it: those that race unpack a tile twice, and alike."""

    def __init__(self, templates: Sequence[Template], trellis: Callable[..., Samples]) -> None:
        self.templates = templates
        self._trellis = trellis
        self._samples: dict[int, Any] = {}
        self._unpacked: set[tuple[int, int]] = set()

    def raster(self, number: int, region: Region | None = None, threads: int = 1) -> Raster:
        """A whole template, of which only the region is sure to be filled in."""
        template = self.templates[number]
        geometry = template.geometry
        if (samples := self._samples.get(number)) is None:
            blank = np.zeros((geometry.height, geometry.width, geometry.channels), geometry.dtype)
            samples = self._samples.setdefault(number, blank)
        for tile, (x, y, width, height) in template.boxes(region):
            if (number, tile) not in self._unpacked and (data := template.tiles[tile]):
                own = Geometry(width, height, geometry.channels, geometry.peak)
                samples[y : y + height, x : x + width] = self._unpack(data, template.coding, own, threads)
                self._unpacked.add((number, tile))
        return Raster(samples, geometry.peak)

    def _unpack(self, data: bytes, coding: Coding, geometry: Geometry, threads: int) -> Any:
        shape = geometry.height, geometry.width, geometry.channels
        if coding == Coding.DEFLATE:
            size_bytes = math.prod(shape) * np.dtype(geometry.dtype).itemsize
            return np.frombuffer(inflate(data, size_bytes, SUBJECT), geometry.dtype).reshape(shape)
        try:
            if coding == Coding.EXACT:
                return exact.decode(data, shape, geometry.peak, threads=threads)
            return self._trellis(_read_layers(data), geometry, threads)
        except FormatError:
            raise FormatError(f"{SUBJECT} is damaged: it does not decode") from None


def _read_layers(data: bytes) -> list[Layer]:
    cursor, streams = Cursor(data, SUBJECT), list[bytes]()
    while cursor.remaining and len(streams) <= MOST_LAYERS:
        streams.append(cursor.counted())
    return [Layer(stream, len(streams) - place) for place, stream in enumerate(streams, 1)]


@lru_cache(maxsize=2)
def store_of(codebook: Codebook) -> Store:
    """It lasts through a batch, so each tile is unpacked once."""

    def decode(layers: Sequence[Layer], geometry: Geometry, threads: int) -> Samples:
        scheme = models.stated_scheme(codebook.scheme, codebook.scheme_version)
        model = models.load_model(scheme, codebook)
        return scheme.at_version(codebook.scheme_version).decode(layers, geometry, model, 0, threads)

    return Store(from_tables(codebook.tables) if codebook.remembers else [], decode)
