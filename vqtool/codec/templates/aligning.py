"""Fits a background to a photograph of its scene: the shake, to an eighth of a pixel, and the exposure.

Phase correlation of thumbnails tells whether the two show one scene, and roughly where. It heeds neither the
exposure nor what stands in front. A descent on some rows of the full picture does the rest. If patches
of the picture are shifted unlike one another, as by a turn, that is tried too.
"""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.templates.composing import paint
from vqtool.codec.templates.placements import EIGHTHS, LARGEST_ADJUSTMENT, UNIT_GAIN, Placement
from vqtool.codec.templates.turning import Turn, turn_of
from vqtool.schemes.base import Geometry, Raster, Region, Samples
from vqtool.transforms.blocks import grid
from vqtool.transforms.resampling import block_sums

Spectrum = NDArray[np.complex64]
Reals = NDArray[np.float32]

THUMBNAIL_SIDE = 128
DETAIL_SIDE = 192
SMALLEST_SIDE = 16
SIZE_TOLERANCE = 0.125
"""The share by which a background's sides may differ from a picture's."""
LEAST_LIKENESS = 8.0
"""In standard deviations. The highest peak of unrelated pictures has 4 to 6."""
TRIAL_PIXELS = 1 << 14
TRIAL_BANDS = 12
REWEIGHTINGS = 6
LEAST_SAVING = 0.01
"""In bits for each sample: what a fraction of a pixel, or an exposure, must save to be worth its fields."""
PATCHES_ACROSS = 5
LEAST_PATCH_SIDE = 48
LEAST_PATCH_LIKENESS = 6.0
STRAYS = (0.125, 0.25, 0.5, 1.0)
"""In pixels: how closely the squares may follow a turn."""
MOST_SQUARES = 4096
SQUARE_BITS = 160
"""What a square must save in a file. It takes about 80, and a lossy file keeps only part of the saving."""
LEAST_CONTRAST = 0.3
"""Of the picture's. An exposure that leaves the template less has only faded out what does not line up."""


class Likeness(NamedTuple):
    strength: float
    dx: float
    dy: float


class Frame(NamedTuple):
    """The part of pictures of about one size that is compared, and how coarsely."""

    factor: int
    height: int
    width: int

    @classmethod
    def of(cls, geometry: Geometry) -> "Frame":
        shorter, longer = sorted((geometry.height, geometry.width))
        factor = max(min(-(-longer // THUMBNAIL_SIDE), shorter // SMALLEST_SIDE), 1)
        return cls(
            factor, *(min(side // factor, THUMBNAIL_SIDE) for side in (geometry.height, geometry.width))
        )

    def spectrum(self, samples: NDArray[Any]) -> Spectrum:
        """The phases of the thumbnail of H×W×C samples."""
        green = samples[: self.factor * self.height, : self.factor * self.width, samples.shape[2] // 2]
        small = block_sums(green, self.factor, np.int64).astype(np.float32)
        small = np.pad(small, ((0, self.height - small.shape[0]), (0, self.width - small.shape[1])), "edge")
        spectrum = np.fft.rfft2((small - small.mean()) * np.outer(_taper(self.height), _taper(self.width)))
        return (spectrum / (np.abs(spectrum) + 1e-3)).astype(np.complex64)

    def likeness(self, picture: Spectrum, template: Spectrum) -> Likeness:
        """Its shift, in whole pixels of the picture, is a placement's."""
        surface = np.fft.irfft2(template * picture.conj(), (self.height, self.width))
        y, x = divmod(int(surface.argmax()), self.width)
        strength = float(surface[y, x]) * math.sqrt(surface.size)
        return Likeness(
            strength, self.factor * _summit(surface[y], x), self.factor * _summit(surface[:, x], y)
        )


def _taper(length: int) -> Reals:
    """It fades only the outer eighths, where a picture's own edges would correlate."""
    inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.square(np.sin(np.pi / 2 * np.minimum(8 * inward / length, 1))).astype(np.float32)


def _summit(line: NDArray[Any], peak: int) -> float:
    """Where a circular line's peak lies between its samples, from minus half its length."""
    before, after = (max(float(line[(peak + step) % len(line)]), 0) for step in (-1, 1))
    fraction = (after - before) / (before + float(line[peak]) + after + 1e-9)
    return (peak + len(line) // 2) % len(line) - len(line) // 2 + fraction


def may_show_one_scene(picture: Geometry, template: Geometry) -> bool:
    sides = ((picture.height, template.height), (picture.width, template.width))
    return all(
        own >= SMALLEST_SIDE and abs(own - other) <= SIZE_TOLERANCE * max(own, other) for own, other in sides
    )


class Fit(NamedTuple):
    placement: Placement
    cost: float = math.inf
    """Roughly the bits for each sample that the difference takes."""
    turn: Turn | None = None
    """With one, the placement has the shift of the picture's middle."""
    side: int = 0
    """Of the turn's squares."""

    @property
    def placements(self) -> list[Placement]:
        """As a file lists them."""
        first, *others = self._parts(self.placement.box)
        return [first._replace(box=self.placement.box), *others]

    def view(self, template: Raster, box: Region, channels: int, peak: int) -> Samples:
        """What the template gives a box of the picture."""
        canvas: Any = np.empty((box.height, box.width, channels), np.min_scalar_type(peak))
        for part in self._parts(box):
            paint(template, part, Raster(canvas, peak), box)
        return canvas  # type: ignore[no-any-return]

    def _parts(self, box: Region) -> Iterable[Placement]:
        placement = self.placement._replace(box=box)
        return self.turn.squares(placement, self.side) if self.turn else [placement]


class Aligner:
    """Of one picture."""

    def __init__(self, picture: Raster) -> None:
        self.picture, self.geometry = picture, picture.geometry
        height, width = self.geometry.height, self.geometry.width
        count = min(TRIAL_BANDS, height)
        rows = min(max(TRIAL_PIXELS // (count * width), 1), height // count)
        self._bands = [
            Region(0, (2 * n + 1) * (height - rows) // (2 * count), width, rows) for n in range(count)
        ]
        self._wanted = self._planes([band.of(picture.samples) for band in self._bands])
        steps = np.abs(np.diff(self._wanted, axis=1))
        self._noise = max(float(np.median(steps)) / 2, 1.0)

    def fit(self, template: Raster, number: int, rough: Likeness, *, for_file: bool = True) -> Fit:
        """Only in a file do the squares of a turn cost anything."""
        best = self._shifted(template, number, rough)
        if (turn := self._turn(template, rough)) is None:
            return best
        sides = dict.fromkeys(map(turn.side_for, STRAYS))
        middle = turn.moved(best.placement, complex(self.geometry.width, self.geometry.height) / 2)
        closest = self._exposed(template, Fit(middle, turn=turn, side=min(sides)))
        if not for_file:
            return closest if closest.cost < best.cost - LEAST_SAVING else best
        for side in sides:
            count = math.prod(grid(self.geometry.shape_at(0), side))
            if count <= MOST_SQUARES:
                turned = self._tried(template, closest._replace(side=side))
                cost = turned.cost + max(SQUARE_BITS * count / self.picture.samples.size, LEAST_SAVING)
                if cost < best.cost and self._is_in_reach(template, turned.placements):
                    best = turned._replace(cost=cost)
        return best

    def _shifted(self, template: Raster, number: int, rough: Likeness) -> Fit:
        whole = Region(0, 0, self.geometry.width, self.geometry.height)
        shifts = dict.fromkeys([(0, 0), (round(rough.dx), round(rough.dy)), *self._detail_shift(template)])
        starts = [Placement(number, whole, EIGHTHS * dx, EIGHTHS * dy) for dx, dy in shifts]
        best = _cheapest(*(self._exposed(template, Fit(start)) for start in starts))
        coarsest = Frame.of(self.geometry).factor // 4
        steps = [EIGHTHS << octave for octave in reversed(range(max(coarsest.bit_length(), 1)))]
        best = self._descend(template, best, steps)
        finer = self._descend(template, best, [4, 2, 1])
        best = finer if finer.cost < best.cost - LEAST_SAVING else best
        best = _cheapest(best, self._exposed(template, best))
        plain = self._tried(template, Fit(Placement(*best.placement[:4])))
        return best if best.cost < plain.cost - LEAST_SAVING else plain

    def _detail_shift(self, template: Raster) -> list[tuple[int, int]]:
        """The shift that the middle shows at full size, where a fine texture leaves a descent no slope."""
        height, width = np.minimum(self.picture.samples.shape[:2], template.samples.shape[:2]).tolist()
        frame = Frame(1, min(height, DETAIL_SIDE), min(width, DETAIL_SIDE))
        middle = np.s_[(height - frame.height) // 2 :, (width - frame.width) // 2 :]
        found = frame.likeness(
            frame.spectrum(self.picture.samples[middle]), frame.spectrum(template.samples[middle])
        )
        return [(round(found.dx), round(found.dy))] if found.strength >= LEAST_LIKENESS else []

    def _turn(self, template: Raster, rough: Likeness) -> Turn | None:
        """From the shifts of a grid of patches, in the part that both show."""
        dx, dy, own = round(rough.dx), round(rough.dy), self.geometry
        shown = Region(-dx, -dy, template.geometry.width, template.geometry.height)
        both = shown.overlap(Region(0, 0, own.width, own.height))
        side = min(max(max(own.width, own.height) // 12, LEAST_PATCH_SIDE), DETAIL_SIDE)
        if both is None or min(both.width, both.height) < 2 * side:
            return None
        frame, places, shifts = Frame(1, side, side), [], []
        for row, column in product(range(PATCHES_ACROSS), repeat=2):
            x = both.x + (both.width - side) * column // (PATCHES_ACROSS - 1)
            y = both.y + (both.height - side) * row // (PATCHES_ACROSS - 1)
            found = frame.likeness(
                frame.spectrum(self.picture.samples[y:, x:]),
                frame.spectrum(template.samples[y + dy :, x + dx :]),
            )
            if found.strength >= LEAST_PATCH_LIKENESS:
                places.append(complex(x + side / 2, y + side / 2))
                shifts.append(complex(dx + found.dx, dy + found.dy))
        return turn_of(np.array(places), np.array(shifts))

    def _is_in_reach(self, template: Raster, placements: Iterable[Placement]) -> bool:
        """A longer shift might not fit its field."""
        reach = EIGHTHS * min(self.geometry.width, self.geometry.height, *template.samples.shape[:2]) * 3 // 4
        return all(max(abs(each.dx), abs(each.dy)) < reach for each in placements)

    def _descend(self, template: Raster, best: Fit, steps: list[int]) -> Fit:
        tried = {best.placement}
        for step in steps:
            start = None
            while start is not best:
                start = best
                for across, sign in product((1, 0), (step, -step)):
                    dx, dy = best.placement.dx + sign * across, best.placement.dy + sign * (1 - across)
                    moved = best.placement._replace(dx=dx, dy=dy)
                    if moved not in tried and self._is_in_reach(template, [moved]):
                        tried.add(moved)
                        best = _cheapest(best, self._tried(template, Fit(moved)))
        return best

    def _exposed(self, template: Raster, fit: Fit) -> Fit:
        """With the gains and offsets that suit most of the picture, whatever the rest shows."""
        plain = Placement(*fit.placement[:4])
        given, wanted = (
            self._seen(template, fit._replace(placement=plain), template.peak)[:, ::3],
            self._wanted[:, ::3],
        )
        weights = np.ones_like(given)
        for _ in range(REWEIGHTINGS):
            weights /= weights.sum(axis=1, keepdims=True)
            centre, target = ((weights * each).sum(axis=1, keepdims=True) for each in (given, wanted))
            leaning = weights * (given - centre)
            spread = (leaning * (given - centre)).sum(axis=1, keepdims=True)
            slope = ((leaning * (wanted - target)).sum(axis=1, keepdims=True) + 1) / (spread + 1)
            gains = np.clip(np.rint(UNIT_GAIN * slope), 0, LARGEST_ADJUSTMENT)
            offsets = np.clip(
                np.rint(target - gains / UNIT_GAIN * centre), -LARGEST_ADJUSTMENT, LARGEST_ADJUSTMENT
            )
            errors = (wanted - gains / UNIT_GAIN * given - offsets) / self._noise
            weights = 1 / (1 + np.square(errors))
        unused = self.geometry.channels
        exposed = plain._replace(
            gains=(*map(int, gains[:, 0]), *plain.gains[unused:]),
            offsets=(*map(int, offsets[:, 0]), *plain.offsets[unused:]),
        )
        is_faded = np.sum(slope[:, 0] * given.std(axis=1)) < LEAST_CONTRAST * wanted.std(axis=1).sum()
        choices = [plain] if is_faded else [plain, exposed]
        return _cheapest(*(self._tried(template, fit._replace(placement=each)) for each in choices))

    def _tried(self, template: Raster, fit: Fit) -> Fit:
        """With its cost."""
        errors = (self._wanted - self._seen(template, fit, self.geometry.peak)) / self._noise
        return fit._replace(cost=float(np.log2(1 + np.square(errors)).mean()) / 2)

    def _seen(self, template: Raster, fit: Fit, peak: int) -> Reals:
        channels = self.geometry.channels
        return self._planes([fit.view(template, band, channels, peak) for band in self._bands])

    def _planes(self, bands: list[Any]) -> Reals:
        """Channels × the pixels of all the bands."""
        return np.ascontiguousarray(np.concatenate(bands).reshape(-1, self.geometry.channels).T, np.float32)


def _cheapest(*fits: Fit) -> Fit:
    return min(fits, key=lambda fit: fit.cost)
