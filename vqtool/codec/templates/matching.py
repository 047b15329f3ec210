"""Covers a picture with rectangles that templates have exactly, at any offset.

The templates' cells are hashed. Every window of the picture that has such a hash votes for an offset. Then,
for as long as one pays for its fields, the rectangle that gains most at any of those offsets is taken.
"""

import heapq
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.caching import cached_property
from vqtool.codec.templates.composing import as_picture
from vqtool.codec.templates.placements import EIGHTHS, MOST_COVERS, MOST_PLACEMENTS, Placement
from vqtool.native import repeats
from vqtool.schemes.base import Raster, Region
from vqtool.transforms.blocks import bands, grid

CELL = repeats.cell_side()
WORTH_PER_BYTE = 128
LEAST_GAIN = 8 * WORTH_PER_BYTE
"""A placement takes about 7 bytes."""
FILTER_BITS = 22
MOST_TWINS = 6
"""Of the cells that share a hash, only this many get a window's vote."""
MOST_OFFSETS = 6000
WIDE_OFFSETS = 24
"""The offsets with the most votes are tried on the whole picture, and the rest only around their votes."""
MARGIN_CELLS = 4
MOST_PASSES = 100
"""Dither gives votes to thousands of offsets. After this many pictures' worth of cells, no more are tried."""
FEW_CELLS = 256
"""An offset that is tried on no more is never passed over."""
BAND_PIXELS = 1 << 20
MOST_VOTES = 1 << 21
SHIFT_BITS = 24

Cells = NDArray[np.int32]


def hashes_of(raster: Raster, *, everywhere: bool = False) -> NDArray[np.uint32]:
    """Of each whole cell, or else of the window at each place. One that fits at many offsets has 0."""
    height, width, _ = raster.samples.shape
    shape = (
        (max(height - CELL + 1, 0), max(width - CELL + 1, 0))
        if everywhere
        else (height // CELL, width // CELL)
    )
    hashes = np.empty(shape, np.uint32)
    repeats.hash(as_picture(raster), everywhere, hashes)
    return hashes


class Index:
    """The cells of some templates, by their hashes."""

    def __init__(self) -> None:
        self.rasters: dict[int, Raster] = {}
        self._hashes = np.empty(0, np.uint32)
        self._places = np.empty((0, 3), np.int32)
        """Each one's template, y and x."""
        self._filter = np.zeros(1 << FILTER_BITS, bool)

    def add(self, rasters: Mapping[int, Raster]) -> None:
        hashes, places = [self._hashes], [self._places]
        for number, raster in rasters.items():
            own = hashes_of(raster)
            rows, columns = np.nonzero(own)
            hashes.append(own[rows, columns])
            places.append(
                np.stack([np.full_like(rows, number), CELL * rows, CELL * columns], 1, dtype=np.int32)
            )
            self._filter[hashes[-1] >> 32 - FILTER_BITS] = True
        joined = np.concatenate(hashes)
        order = np.argsort(joined, kind="stable")
        self._hashes, self._places = joined[order], np.concatenate(places)[order]
        self.rasters.update(rasters)

    def hits(self, picture: Raster) -> Iterator[tuple[NDArray[Any], NDArray[Any], NDArray[Any]]]:
        """Band by band: the y and x of windows, and the place of a cell that has each one's hash."""
        for rows in bands(picture.samples.shape[:2], BAND_PIXELS):
            hashes = hashes_of(
                Raster(picture.samples[rows.start : rows.stop + CELL - 1], picture.peak), everywhere=True
            )
            windows = np.flatnonzero(hashes)
            windows = windows[self._filter[hashes.ravel()[windows] >> 32 - FILTER_BITS]]
            windows = windows[
                np.argsort(hashes.ravel()[windows], kind="stable")
            ]  # a search in order is far faster
            wanted = hashes.ravel()[windows]
            first = np.searchsorted(self._hashes, wanted)
            counts = np.minimum(np.searchsorted(self._hashes, wanted, "right") - first, MOST_TWINS)
            twins = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
            y, x = np.divmod(np.repeat(windows, counts), max(hashes.shape[1], 1))
            yield y + rows.start, x, self._places[twins]


class _Offset(NamedTuple):
    template: int
    dx: int
    dy: int
    cells: Region
    """Where it is tried."""


class Match(NamedTuple):
    placement: Placement
    gain: int


class Matcher:
    """Of one picture. Its figures are worths: rough costs in the exact coder, `WORTH_PER_BYTE` to a byte."""

    def __init__(self, picture: Raster) -> None:
        self.picture = picture
        height, width, _ = picture.samples.shape
        self.whole = Region(0, 0, width, height)
        self.cells = Region(0, 0, *grid((height, width), CELL)[::-1])
        self._row_worth = np.empty((height, self.cells.width), np.uint16)
        repeats.worth(as_picture(picture), self._row_worth)
        self.worth: Cells = np.add.reduceat(self._row_worth, np.arange(0, height, CELL), dtype=np.int32)
        self.covered = np.zeros_like(self.worth)
        """The worth of each cell that the placements so far have right."""

    def start_from(self, painted: Raster) -> None:
        """Counts a picture of the same kind as placed."""
        self.covered = self.matched(painted, 0, 0, self.cells)

    def matched(self, template: Raster, dx: int, dy: int, cells: Region) -> Cells:
        picture = self._in_colour if template.samples.shape[2] == 3 else self.picture
        matched = np.empty((cells.height, cells.width), np.int32)
        repeats.match(as_picture(picture), self._row_worth, as_picture(template), dx, dy, cells, matched)
        return matched

    def cover(self, index: Index, *, has_first: bool) -> list[Match]:
        """Unless there is one already, the first placement fills the picture."""
        queue = self._offsets(index)
        matches: list[Match] = []
        room = (MOST_COVERS - 1) * self.whole.width * self.whole.height
        effort, tried = MOST_PASSES * self.worth.size, set()
        while queue and len(matches) < MOST_PLACEMENTS - 1:
            _, rank, offset = heapq.heappop(queue)
            number, dx, dy, cells = offset
            if effort < 0 and rank not in tried and cells.width * cells.height > FEW_CELLS:
                continue
            if self.worth[cells.window].sum() - self.covered[cells.window].sum() < LEAST_GAIN:
                continue
            effort -= cells.width * cells.height
            tried.add(rank)
            gains = self.matched(index.rasters[number], dx, dy, cells) - self.covered[cells.window]
            gain, (left, top, across, down) = repeats.best_rectangle(gains, gains.shape)
            if gain < LEAST_GAIN:
                continue
            if not queue or gain >= -queue[0][0]:  # otherwise another may now gain more
                is_first = not (has_first or matches)
                taken = self.cells if is_first else Region(cells.x + left, cells.y + top, across, down)
                box = Region(*(CELL * length for length in taken)).overlap(self.whole)
                assert box is not None
                if (room := room - (0 if is_first else box.width * box.height)) < 0:
                    break
                self.covered[taken.window] = self.matched(index.rasters[number], dx, dy, taken)
                matches.append(Match(Placement(number, box, EIGHTHS * dx, EIGHTHS * dy), gain))
            heapq.heappush(queue, (-gain, rank, offset))
        return matches

    @cached_property
    def _in_colour(self) -> Raster:
        samples = self.picture.samples
        return Raster(samples if samples.shape[2] == 3 else samples.repeat(3, axis=2), self.picture.peak)

    def _offsets(self, index: Index) -> list[tuple[int, int, _Offset]]:
        """As a heap, each with minus a generous guess of its gain."""
        votes, middle = [], 1 << SHIFT_BITS - 1
        share = MOST_VOTES * min(BAND_PIXELS / (self.whole.width * self.whole.height), 1)
        for y, x, places in index.hits(self.picture):
            some = np.s_[:: int(len(y) // share) + 1]
            y, x, places = y[some], x[some], places[some].astype(np.int64)
            keys = (places[:, 0] << SHIFT_BITS | places[:, 1] - y + middle) << SHIFT_BITS | places[
                :, 2
            ] - x + middle
            votes.append((keys, (y + CELL // 2) // CELL, (x + CELL // 2) // CELL))
        keys, rows, columns = map(np.concatenate, zip(*votes, strict=True))
        if not len(keys):
            return []
        order = np.argsort(keys)
        keys, rows, columns = keys[order], rows[order], columns[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        sums = np.add.reduceat(self.worth[rows, columns], starts, dtype=np.int64)
        best = np.argsort(-sums, kind="stable")[:MOST_OFFSETS]
        ends = [
            end.reduceat(axis, starts)[best].tolist()
            for end in (np.minimum, np.maximum)
            for axis in (columns, rows)
        ]
        queue = []
        for rank, (key, total, left, top, right, bottom) in enumerate(
            zip(keys[starts[best]].tolist(), sums[best].tolist(), *ends, strict=True)
        ):
            number, (dy, dx) = key >> 2 * SHIFT_BITS, divmod(key % (1 << 2 * SHIFT_BITS), 1 << SHIFT_BITS)
            if 4 * total >= LEAST_GAIN and self._can_match(index.rasters[number]):
                left, top, past = left - MARGIN_CELLS, top - MARGIN_CELLS, MARGIN_CELLS + 1
                around = Region(left, top, right + past - left, bottom + past - top).overlap(self.cells)
                cells = around if around and rank >= WIDE_OFFSETS else self.cells
                queue.append((-4 * total, rank, _Offset(number, dx - middle, dy - middle, cells)))
        return queue

    def _can_match(self, template: Raster) -> bool:
        own, other = self.picture.samples, template.samples
        return own.dtype == other.dtype and own.shape[2] <= other.shape[2]
