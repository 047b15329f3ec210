"""SSIMULACRA 2 (Sneyers, version 2.1): how a picture looks beside its original. 100 means the same.

At each of six scales, halved in linear light, both pictures go to the XYB colour space. Each plane gives
three maps of errors: dissimilarity as in SSIM, edges that were added, and edges that were lost. The score is
a curve over a weighted sum of the maps' 1-norms and 4-norms.

Implementations differ in the blur and its edges. This one follows the PyPI package `ssimulacra2`.

The work is cut into tiles, each with a margin for the blur. A margin for the sixth scale would be 160 pixels,
so it takes two stages of three scales: the first leaves the picture at an eighth of its size to the second.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.native import ssimulacra2 as kernel
from vqtool.threads import thread_map

Samples = NDArray[np.uint8] | NDArray[np.uint16]
Planes = NDArray[np.float32]
"""Planes × height × width: linear red, green and blue, or the first few of Y, X and B."""
Window = tuple[slice, slice]

SMALLEST_SIDE = 8
SCALES, STAGE_SCALES = 6, 3
SHRINK = 1 << STAGE_SCALES
TILE = 256
MARGIN = 24
"""The blur's reach of 5 at a stage's last scale, rounded up to a multiple of SHRINK."""
KEPT_PIXELS = 1 << 22
"""Up to here the original's planes are kept between scores. They take about 9 bytes for each pixel."""
BACKGROUNDS = (0.1, 0.9)
DEEPEST = 65535

# A row for each scale of X, then of Y, then of B: the three maps' 1-norms, then their 4-norms.
WEIGHTS = np.array([
    (0, 0.00073766067, 0, 0, 0.00077934817, 0),
    (0, 0.00043711557, 0, 1.1041726, 0.00066284834, 0.00015231633),
    (0, 0.0016406437, 0, 1.8422456, 11.441173, 0),
    (0.00079891094, 0.00017681644, 0, 1.8787595, 10.94907, 0),
    (0.0007289347, 0.96779371, 0, 0.00014003424, 0.9981767, 0.00031949756),
    (0.00045509921, 0, 0, 0.0013648766, 0, 0),
    (0, 0, 0, 7.4668903, 0, 17.445834),
    (0.00062356016, 0, 0, 6.6836781, 0.00037724408, 1.0278899),
    (225.20515, 0, 0, 19.213238, 0.0011401525, 0.0012377556),
    (176.39318, 0, 0, 24.43301, 0.28520803, 0.00044854369),
    (0, 0, 0, 34.779063, 44.835625, 0),
    (0, 0, 0, 0, 0, 0),
    (0, 0.00086805566, 0, 0, 0, 0),
    (0, 0.00053131919, 0, 0.00016533814, 0, 0),
    (0, 0, 0, 0.00041791718, 0.0017290828, 0),
    (0.0020827006, 0, 0, 8.8269828, 23.192433, 0),
    (95.10805, 0.9863978, 0.98343828, 0.0012286405, 171.26673, 0.98078589),
    (0, 0, 0, 0.00051300646, 0, 0.00010854058),
])  # fmt: skip
NEGLIGIBLE_WEIGHT = 0.01
"""Planes that weigh less are left out: X at full size, and B down to a quarter. That is over half of the
work, and moves a score by a few thousandths."""


def can_score(height: int, width: int) -> bool:
    """Whether a picture is large enough for the metric."""
    return min(height, width) >= SMALLEST_SIDE


def ssimulacra2(original: Samples, candidate: Samples, peak: int, threads: int = 1) -> float:
    """The score of one candidate. See `Scorer`."""
    return Scorer(original, peak, threads, keep=False).score(candidate)


class Scorer:
    """Scores candidates against one original, alike on every CPU and for any number of threads.

    Pictures are height × width × channels, from 0 to `peak`, and are taken as sRGB. One with 2 or 4 channels
    has alpha: it is laid over a dark and over a light background, and the worse score counts.
    """

    def __init__(self, original: Samples, peak: int, threads: int = 1, *, keep: bool = True) -> None:
        height, width, channels = original.shape
        if not can_score(height, width):
            raise ValueError(f"SSIMULACRA 2 needs {SMALLEST_SIDE} pixels each way, not {width}×{height}")
        self._original, self._peak, self._threads = original, peak, threads
        self._backgrounds = (None,) if channels % 2 else BACKGROUNDS
        sizes = [(_halved(height, scale), _halved(width, scale)) for scale in range(SCALES)]
        self._sizes = [size for size in sizes if can_score(*size)]
        # With fewer scales the definition still takes the rows in turn, so they fall to other planes.
        x, y, b = WEIGHTS[: 3 * len(self._sizes)].reshape(3, -1, 2, 3)
        self._weights = np.stack([y, x, b], axis=1)
        weighty = self._weights.sum(axis=(2, 3)) >= NEGLIGIBLE_WEIGHT
        self._plane_counts = [int(np.flatnonzero(planes).max(initial=0)) + 1 for planes in weighty]
        self._keeps = keep and height * width * len(self._backgrounds) <= KEPT_PIXELS
        self._kept: dict[tuple[float | None, _Tile], _Pyramid] = {}

    def score(self, candidate: Samples) -> float:
        if candidate.shape != self._original.shape:
            raise ValueError(f"the original's shape is {self._original.shape}, not {candidate.shape}")
        return min(self._score_over(background, candidate) for background in self._backgrounds)

    def _score_over(self, background: float | None, candidate: Samples) -> float:
        sources = [
            partial(_light, samples, self._peak, background) for samples in (self._original, candidate)
        ]
        sums = np.zeros_like(self._weights)
        for scale in range(0, len(self._sizes), STAGE_SCALES):
            height, width = self._sizes[scale]
            shrunk = np.empty((2, 3, _halved(height, STAGE_SCALES), _halved(width, STAGE_SCALES)), np.float32)
            compare = partial(self._compare, background, sources, shrunk)
            sums += sum(thread_map(compare, _tiles(scale, height, width), self._threads))
            sources = [partial(_cut, light) for light in shrunk]
        means = sums / np.prod(self._sizes, axis=1).reshape(-1, 1, 1, 1)
        means[:, :, 1] = np.sqrt(np.sqrt(means[:, :, 1]))
        return _score_of(math.fsum((self._weights * means).flat))

    def _compare(
        self,
        background: float | None,
        sources: Sequence[Callable[[Window], Planes]],
        shrunk: NDArray[np.float32],
        tile: "_Tile",
    ) -> NDArray[np.float64]:
        """The tile's share of the sums. It also fills in its part of both pictures in `shrunk`."""
        counts = self._plane_counts[tile.scale : tile.scale + STAGE_SCALES]
        original = self._kept.get((background, tile)) or _pyramid(sources[0](tile.window), counts)
        if self._keeps:
            self._kept[background, tile] = original
        candidate = _pyramid(sources[1](tile.window), counts)
        sums = np.zeros_like(self._weights)
        for step, pair in enumerate(zip(original.planes, candidate.planes, strict=True)):
            for plane, (first, second) in enumerate(zip(*pair, strict=True)):
                height, width = first.shape
                kernel.errors(first, second, height, width, tile.region(step), sums[tile.scale + step, plane])
        if tile.scale + STAGE_SCALES < len(self._sizes):
            x, y, width, height = tile.region(STAGE_SCALES)
            place = shrunk[:, :, tile.top // SHRINK :, tile.left // SHRINK :][:, :, :height, :width]
            place[:] = [pyramid.shrunk[:, y : y + height, x : x + width] for pyramid in (original, candidate)]
        return sums


class _Tile(NamedTuple):
    """A part of the picture as it is at `scale`, the first of a stage."""

    scale: int
    top: int
    left: int
    height: int
    width: int

    @property
    def window(self) -> Window:
        """The tile with its margin."""
        return (
            slice(max(self.top - MARGIN, 0), self.top + self.height + MARGIN),
            slice(max(self.left - MARGIN, 0), self.left + self.width + MARGIN),
        )

    def region(self, halvings: int) -> tuple[int, int, int, int]:
        """Where the tile lies in its window: x, y, width and height."""
        x, y = min(self.left, MARGIN) >> halvings, min(self.top, MARGIN) >> halvings
        return x, y, _halved(self.width, halvings), _halved(self.height, halvings)


class _Pyramid(NamedTuple):
    planes: list[Planes]
    """For each scale of a stage."""
    shrunk: Planes
    """The light at the scale after those."""


def _halved(side: int, times: int) -> int:
    return -(-side >> times)


def _tiles(scale: int, height: int, width: int) -> list[_Tile]:
    return [
        _Tile(scale, top, left, min(TILE, height - top), min(TILE, width - left))
        for top in range(0, height, TILE)
        for left in range(0, width, TILE)
    ]


def _pyramid(light: Planes, plane_counts: Sequence[int]) -> _Pyramid:
    planes = []
    for count in plane_counts:
        _, height, width = light.shape
        planes.append(np.empty((count, height, width), np.float32))
        kernel.opponents(light, count, planes[-1])
        halved = np.empty((3, _halved(height, 1), _halved(width, 1)), np.float32)
        kernel.halve(light, height, width, halved)
        light = halved
    return _Pyramid(planes, light)


def _cut(light: Planes, window: Window) -> Planes:
    return np.ascontiguousarray(light[:, *window])


def _light(samples: Samples, peak: int, background: float | None, window: Window) -> Planes:
    samples = samples[window]
    if background is not None:
        shares = samples / np.float32(peak)
        blend = background + shares[..., -1:] * (shares[..., :-1] - background)
        samples, peak = np.rint(blend * DEEPEST).astype(np.uint16), DEEPEST
    height, width, channels = samples.shape
    light = np.empty((3, height, width), np.float32)
    kernel.light(np.ascontiguousarray(samples), channels, _light_table(peak, samples.itemsize), light)
    return light


@lru_cache(maxsize=4)
def _light_table(peak: int, sample_bytes: int) -> NDArray[np.float32]:
    """sRGB's curve, for every value that a sample can hold."""
    value = np.minimum(np.arange(1 << 8 * sample_bytes) / peak, 1)
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4).astype(np.float32)


def _score_of(error: float) -> float:
    error *= 0.9562382616834844
    error *= 2.326765642916932 + error * (-0.020884521182843837 + error * 6.248496625763138e-05)
    return 100 - 10 * math.pow(error, 0.6276336467831387)
