"""Fits a background to a photograph of its scene: the shake, to an eighth of a pixel, and the exposure.

Phase correlation of thumbnails tells whether the two show one scene, and roughly where. It heeds neither the
exposure nor what stands in front. A descent on some rows of the full picture does the rest.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.templates.composing import painted
from vqtool.codec.templates.placements import EIGHTHS, LARGEST_ADJUSTMENT, UNIT_GAIN, Placement
from vqtool.schemes.base import Geometry, Raster, Region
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
    cost: float
    """Roughly the bits for each sample that the difference takes."""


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

    def fit(self, template: Raster, number: int, rough: Likeness) -> Fit:
        whole = Region(0, 0, self.geometry.width, self.geometry.height)
        shifts = dict.fromkeys([(0, 0), (round(rough.dx), round(rough.dy)), *self._detail_shift(template)])
        starts = [Placement(number, whole, EIGHTHS * dx, EIGHTHS * dy) for dx, dy in shifts]
        best = _cheapest(*(self._exposed(template, start) for start in starts))
        coarsest = Frame.of(self.geometry).factor // 4
        steps = [EIGHTHS << octave for octave in reversed(range(max(coarsest.bit_length(), 1)))]
        best = self._descend(template, best, steps)
        finer = self._descend(template, best, [4, 2, 1])
        best = finer if finer.cost < best.cost - LEAST_SAVING else best
        best = _cheapest(best, self._exposed(template, best.placement))
        plain = self._tried(template, Placement(*best.placement[:4]))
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

    def _descend(self, template: Raster, best: Fit, steps: list[int]) -> Fit:
        tried = {best.placement}
        reach = EIGHTHS * min(self.geometry.width, self.geometry.height, *template.samples.shape[:2]) * 3 // 4
        for step in steps:
            start = None
            while start is not best:
                start = best
                for across, sign in product((1, 0), (step, -step)):
                    dx, dy = best.placement.dx + sign * across, best.placement.dy + sign * (1 - across)
                    moved = best.placement._replace(dx=dx, dy=dy)
                    if moved not in tried and max(abs(dx), abs(dy)) < reach:
                        tried.add(moved)
                        best = _cheapest(best, self._tried(template, moved))
        return best

    def _exposed(self, template: Raster, placement: Placement) -> Fit:
        """With the gains and offsets that suit most of the picture, whatever the rest shows."""
        plain = Placement(*placement[:4])
        given, wanted = self._seen(template, plain, template.peak)[:, ::3], self._wanted[:, ::3]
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
        return _cheapest(self._tried(template, plain), self._tried(template, exposed))

    def _tried(self, template: Raster, placement: Placement) -> Fit:
        errors = (self._wanted - self._seen(template, placement, self.geometry.peak)) / self._noise
        return Fit(placement, float(np.log2(1 + np.square(errors)).mean()) / 2)

    def _seen(self, template: Raster, placement: Placement, peak: int) -> Reals:
        channels = self.geometry.channels
        return self._planes(
            [painted(template, placement._replace(box=band), channels, peak) for band in self._bands]
        )

    def _planes(self, bands: list[Any]) -> Reals:
        """Channels × the pixels of all the bands."""
        return np.ascontiguousarray(np.concatenate(bands).reshape(-1, self.geometry.channels).T, np.float32)


def _cheapest(*fits: Fit) -> Fit:
    return min(fits, key=lambda fit: fit.cost)
