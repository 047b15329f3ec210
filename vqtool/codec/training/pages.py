"""Keeps what screens and other drawn pictures repeat exactly.

Each picture is first matched against the pages so far, as the encoder would match it. That measures what they
are worth on a picture that they have not seen. What is new in it then becomes a page, and the rest black.
"""

from collections.abc import Container
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.templates.matching import CELL, WORTH_PER_BYTE, Cells, Index, Matcher
from vqtool.codec.templates.placements import EIGHTHS
from vqtool.codec.templates.store import Coding, Template, pack_tile
from vqtool.schemes.base import Raster, Region
from vqtool.threads import thread_map
from vqtool.transforms.resampling import hold

TILE_SIDE = 128
MOST_PICTURES = 400
MOST_PIXELS = 80_000_000
PATIENCE = 32
"""After so many pictures, the pages must be paying."""
LEAST_GAIN = 0.03
"""The mean share of a picture's cost that earlier pages must have covered."""
LEAST_BLANKED = 400 * WORTH_PER_BYTE
"""A smaller repeat is stored again. Otherwise a picture like this one would take a placement for each."""
LEAST_NOVELTY = 32 * WORTH_PER_BYTE
LEAST_RETURN = 0.1
"""What was seen only once is kept if, of the mean page of its kind, at least this share did come again."""
TILE_ENTRY_BYTES = 2


class _Page(NamedTuple):
    raster: Raster
    worth: Cells
    """Of each cell that it holds."""
    savings: NDArray[np.int64]
    """What each cell has saved later pictures."""
    is_drawn: bool
    number: int | None
    """The picture's, by which it may be left out."""

    @property
    def reuse(self) -> float:
        return float(np.minimum(self.savings, self.worth).sum() / self.worth.sum())


class PageFinder:
    def __init__(self) -> None:
        self._index = Index()
        self._pages: list[_Page] = []
        self._pixels = 0
        self._known: dict[bool, list[float]] = {True: [], False: []}
        """The share that was known of each drawn picture, and of each other one."""

    @property
    def pays(self) -> bool:
        return any(sum(shares) > LEAST_GAIN * len(shares) for shares in self._known.values())

    @property
    def wants_more(self) -> bool:
        drawn, others = self._known[True], self._known[False]
        latest = others or drawn
        has_room = len(drawn) + len(others) < MOST_PICTURES and self._pixels < MOST_PIXELS
        return has_room and (len(latest) < PATIENCE or sum(latest) > LEAST_GAIN * len(latest))

    def add(self, picture: Raster, is_drawn: bool, number: int | None = None) -> float:
        """Returns the share of it that was known. Drawn pictures come first."""
        matcher = Matcher(picture)
        owners = np.full(matcher.worth.shape, -1, np.int32)
        matches = matcher.cover(self._index, has_first=False)
        boxes = [match.placement.box.at_scale(CELL.bit_length() - 1) for match in matches]
        for place, cells in enumerate(boxes):
            owners[cells.window] = place
        is_known = np.zeros(owners.shape, bool)
        for place, ((template, _, dx, dy, *_), _) in enumerate(matches):
            cells = boxes[place]
            savings = matcher.covered[cells.window] * (owners[cells.window] == place)
            _add_at(self._pages[template].savings, savings, cells.x + _in_cells(dx), cells.y + _in_cells(dy))
            if savings.sum() >= LEAST_BLANKED:
                # A window across the edge of a blank must lie whole in the earlier page.
                is_known[cells.window] |= ~_grown(savings != matcher.worth[cells.window], beyond=True)
        worth, covered = int(matcher.worth.sum()), int(matcher.covered.sum())
        if worth - covered >= LEAST_NOVELTY:
            page = _Page(
                _blanked(picture, is_known),
                matcher.worth * ~is_known,
                np.zeros(owners.shape, np.int64),
                is_drawn,
                number,
            )
            self._index.add({len(self._pages): page.raster})
            self._pages.append(page)
        self._known[is_drawn].append(covered / worth)
        self._pixels += picture.samples[..., 0].size
        return covered / worth

    def templates(self, budget_bytes: int, left_out: Container[int | None], threads: int) -> list[Template]:
        """The tiles that are expected to save the most for their bytes."""
        if not self.pays:
            return []
        pages = [page for page in self._pages if page.number not in left_out]
        chances = {
            kind: fmean(page.reuse for page in pages if page.is_drawn == kind)
            for kind in {page.is_drawn for page in pages}
        }
        packed = thread_map(lambda page: _packed(page, chances[page.is_drawn]), pages, threads)
        ranked = sorted(
            (-saving / len(template.tiles[tile]), page, tile)
            for page, (template, savings) in enumerate(packed)
            for tile, saving in enumerate(savings)
            if template.tiles[tile]
        )
        kept: dict[int, list[bytes]] = {}
        for _, page, tile in ranked:
            tiles = packed[page][0].tiles
            size_bytes = len(tiles[tile]) + (0 if page in kept else TILE_ENTRY_BYTES * len(tiles) + 16)
            if size_bytes <= budget_bytes:
                budget_bytes -= size_bytes
                kept.setdefault(page, [b""] * len(tiles))[tile] = tiles[tile]
        return [packed[page][0]._replace(tiles=tiles) for page, tiles in sorted(kept.items())]


def _packed(page: _Page, chance: float) -> tuple[Template, list[float]]:
    """With each tile's expected savings. `chance` is that of a cell that has not come again so far."""
    raster, savings = page.raster, page.savings + chance * page.worth
    if chance < LEAST_RETURN:
        raster = _blanked(raster, ~_grown(_grown(page.savings > 0)))
    template = Template(raster.geometry, Coding.DEFLATE, TILE_SIDE)
    boxes = [box for _, box in template.boxes()]
    tiles = [pack_tile(Raster(box.of(raster.samples), raster.peak), template.coding) for box in boxes]
    sums = [float(savings[box.at_scale(CELL.bit_length() - 1).window].sum()) for box in boxes]
    return template._replace(tiles=tiles), sums


def _in_cells(eighths: int) -> int:
    return round(eighths / (EIGHTHS * CELL))


def _add_at(sums: NDArray[np.int64], values: NDArray[Any], x: int, y: int) -> None:
    if part := Region(x, y, *values.shape[::-1]).overlap(Region(0, 0, *sums.shape[::-1])):
        sums[part.window] += values[part._replace(x=part.x - x, y=part.y - y).window]


def _grown(cells: NDArray[np.bool_], beyond: bool = False) -> NDArray[np.bool_]:
    """By one each way. `beyond` is what lies past the edges."""
    wide = np.pad(cells, 1, constant_values=beyond)
    wide = wide[:-2] | wide[1:-1] | wide[2:]
    return wide[:, :-2] | wide[:, 1:-1] | wide[:, 2:]


def _blanked(picture: Raster, cells: NDArray[np.bool_]) -> Raster:
    if not cells.any():
        return picture
    samples: Any = picture.samples * ~hold(cells, picture.samples.shape, CELL)[..., None]
    return Raster(samples, picture.peak)
