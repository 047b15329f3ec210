"""Which rows of a block's context each coefficient's network looks at.

`native/core/jpeg/context.h` lists the rows. A place is (v, u): the vertical frequency, then the horizontal.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.native import jpeg

LAYOUT = jpeg.layout()
SIDE = 8
AREA = SIDE * SIDE
PLACES = sorted(
    ((v, u) for v in range(SIDE) for u in range(SIDE)), key=lambda at: (sum(at), at[1 - sum(at) % 2])
)
"""In zigzag order."""
DIAGONAL = np.array([v + u for v, u in PLACES])
WINDOW, CAUSAL, DIAGONALS = LAYOUT["WINDOW"], LAYOUT["CAUSAL"], 2 * SIDE - 1
ABOVE_AND_BELOW, LEFT_AND_RIGHT = (1, 10, 5, 14), (0, 9, 4, 13)
"""Places in a window of means."""
OWN, FIRST_GUIDE, SECOND_GUIDE = PLANES = (0, 1, 2)


class Sizes(NamedTuple):
    signed: int
    unsigned: int
    direct: int
    filters: int
    pools: int
    first_hidden: int
    second_hidden: int


class Taps(NamedTuple):
    """Numbers of rows, for each of the 64 coefficients."""

    signed: NDArray[np.intp]
    unsigned: NDArray[np.intp]
    direct: NDArray[np.intp]
    pools: NDArray[np.float64]
    """Coefficients × pools × unsigned taps: how much each pool at first takes of each tap."""


class Group(NamedTuple):
    """The magnitudes of one kind that are nearest in frequency, and the reach of each pool on them."""

    kind: str
    plane: int
    taps: int
    reaches: tuple[float, ...]


LUMA_GROUPS = (
    Group("NEAR", OWN, 15, (0.6, 2.5)),
    Group("WIDE", OWN, 7, (0.8,)),
    Group("ABOVE", OWN, 3, (1,)),
    Group("LEFT", OWN, 3, (1,)),
    Group("HERE", OWN, 20, (1.3, 4)),
)
CHROMA_GROUPS = (
    Group("NEAR", OWN, 7, (1.5,)),
    Group("WIDE", OWN, 3, (0.8,)),
    Group("HERE", FIRST_GUIDE, 5, (1,)),
    Group("NEAR", FIRST_GUIDE, 3, (1,)),
    Group("HERE", SECOND_GUIDE, 5, (1,)),
    Group("NEAR", SECOND_GUIDE, 3, (1,)),
    Group("HERE", OWN, 10, (2,)),
)


def _first_row(kind: str, plane: int) -> int:
    return LAYOUT[f"ROW_{kind}"] + plane * LAYOUT["PLANE_ROWS"]


def _rows(kind: str, plane: int, places: Iterable[tuple[int, int]], coded: int) -> list[int]:
    """Those of the places that are known when coefficient number `coded` is."""
    known = PLACES[1:coded] if (kind, plane) == ("HERE", OWN) else PLACES[1:]
    return [_first_row(kind, plane) + PLACES.index(place) for place in places if place in known]


def _means(plane: int, places: Iterable[int], *, details: bool) -> list[int]:
    return [LAYOUT["ROW_MEANS"] + (details * len(PLANES) + plane) * WINDOW + place for place in places]


def _nearest(k: int) -> list[tuple[int, int]]:
    return sorted(PLACES, key=lambda place: (math.dist(place, PLACES[k]), -sum(place)))


def _in_turn(*lists: list[int]) -> Iterator[int]:
    return (row for rows in zip_longest(*lists) for row in rows if row is not None)


def _filled(rows: Iterable[int], count: int) -> list[int]:
    return list(islice(chain(dict.fromkeys(rows), repeat(LAYOUT["ROW_ZERO"])), count))


def _across_edges(k: int, plane: int, depth: int) -> list[int]:
    """A picture goes on smoothly over an edge, which ties together a column or a row of both blocks."""
    v, u = PLACES[k]
    column = [(i, u) for i in dict.fromkeys([v, *range(depth)])]
    row = [(v, i) for i in dict.fromkeys([u, *range(depth)])]
    means = [*ABOVE_AND_BELOW[: depth // 2] * (u == 0), *LEFT_AND_RIGHT[: depth // 2] * (v == 0)]
    return [
        *_rows("HERE", plane, column + row, k),
        *_rows("ABOVE", plane, column, k),
        *_rows("LEFT", plane, row, k),
        *_means(plane, means, details=True),
    ]


def _signed(k: int, planes: tuple[int, ...]) -> Iterable[int]:
    if k == 0:
        return chain(*(_means(plane, range(WINDOW if plane else CAUSAL), details=False) for plane in planes))
    nearest, is_luma = _nearest(k), len(planes) == 1
    others = [_rows(kind, OWN, nearest, k) for kind in ("ABOVE", "LEFT", "ABOVE_RIGHT", "ABOVE_LEFT")]
    return chain(
        _across_edges(k, OWN, SIDE if is_luma else 4),
        _in_turn(*(_across_edges(k, plane, 3) for plane in planes[1:])),
        _means(OWN, range(WINDOW - 1) if DIAGONAL[k] <= 3 else (), details=True),
        _in_turn(_rows("HERE", OWN, nearest, k), list(_in_turn(*others))),
    )


def _unsigned(k: int, planes: tuple[int, ...], sizes: Sizes) -> tuple[list[int], NDArray[np.float64]]:
    """The rows, and the pools' first weights. The first pool takes a little of everything."""
    rows: list[int] = []
    pools = np.zeros((sizes.pools, sizes.unsigned))
    pool = 1
    for kind, plane, count, reaches in (LUMA_GROUPS if len(planes) == 1 else CHROMA_GROUPS) * (k > 0):
        chosen = _rows(kind, plane, _nearest(k), k)[:count]
        distances = np.array([math.dist(PLACES[row % AREA], PLACES[k]) for row in chosen])
        taps = slice(len(rows), len(rows) + len(chosen))
        pools[0, taps] = np.exp(-distances) * (plane == OWN)
        for reach in reaches:
            pools[pool, taps] = np.exp(-((distances / reach) ** 2))
            pool += 1
        rows += chosen
    # The first coefficients have few before them, and the means around take their place.
    spare = _signed(0, planes) if k == 0 else _means(OWN, range(WINDOW - 1), details=True)
    return _filled([*rows, *spare], sizes.unsigned), pools


def _direct(k: int, planes: tuple[int, ...]) -> list[int]:
    before = _rows("HERE", OWN, _nearest(k), k)[:1] or [1]
    fits = [
        LAYOUT[kind] + (plane - 1) * DIAGONALS + DIAGONAL[k]
        for plane in planes[1:]
        for kind in ("ROW_SLOPE", "ROW_AGREEMENT")
    ]
    steps = [LAYOUT["ROW_LOG_STEP"] + place for place in (k, *before)]
    return [*steps, LAYOUT["ROW_HAS_LEFT"], LAYOUT["ROW_HAS_ABOVE"], *fits]


def design_taps(sizes: Sizes, *, is_luma: bool) -> Taps:
    planes = PLANES[:1] if is_luma else PLANES
    unsigned, pools = zip(*(_unsigned(k, planes, sizes) for k in range(AREA)), strict=True)
    return Taps(
        np.array([_filled(_signed(k, planes), sizes.signed) for k in range(AREA)]),
        np.array(unsigned),
        np.array([_filled(_direct(k, planes), sizes.direct) for k in range(AREA)]),
        np.array(pools),
    )
