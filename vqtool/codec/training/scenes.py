"""Finds the scenes that several photographs show, and takes from each what stays still: its background."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vqtool.codec.codebooks.models import Choice, load_model
from vqtool.codec.templates.aligning import LEAST_LIKENESS, Aligner, Fit, Frame, Likeness, may_show_one_scene
from vqtool.codec.templates.placements import EIGHTHS
from vqtool.schemes.base import EncodeOptions, Raster, Region
from vqtool.threads import thread_map
from vqtool.transforms.blocks import bands

FEWEST_MEMBERS = 3
"""Unless there are only two pictures."""
TRIAL_MEMBERS = 7
MOST_JUDGES = 3
"""A scene is judged on so many pictures, since in any one something may hide it."""
MOST_MEMBERS = 48
MOST_SAMPLES = 100_000_000
"""Of the pictures that one median is taken over."""
MOST_SCENES = 256
MOST_COMPARISONS = 40_000
MOST_FAILURES = 8
"""So many scenes in a row that do not pay end the search."""
LEAST_GAIN = 0.12
"""The share of a held-back picture's bytes that a background must save."""
TRIAL_PIXELS = 1 << 18
TRIAL_ROWS = 64
WIDEST_MARGIN = 32
INLIER_DEVIATIONS = 4
"""In median absolute deviations, or about 2.7 standard ones."""
EXACT_RUN = 8
LEAST_EXACT_SHARE = 0.05
"""Of a background's detail, in runs of pixels that all its pictures have exactly."""


class Scene(NamedTuple):
    background: Raster
    noise: float
    """The median distance of a picture's sample from it."""
    is_exact: bool
    """Whether the pictures have it, or a fair part such as a logo, exactly."""
    members: tuple[int, ...]
    """The numbers of the pictures that show it."""
    gain: float = 0
    """The share of a held-back one's bytes that it saved."""


class SceneFinder:
    def __init__(self, pictures: Sequence[Raster], choice: Choice, threads: int) -> None:
        self.pictures, self.choice, self.threads = pictures, choice, threads
        self._spectra: dict[tuple[int, Frame], Any] = {}

    def find(self, numbers: Sequence[int]) -> list[Scene]:
        """The most often seen first. Each has paid on a picture that it was not made of."""
        scenes: list[Scene] = []
        failures = 0
        for group in self._groups(numbers):
            trial = self._background(group[1 :: -(-(len(group) - 1) // TRIAL_MEMBERS)])
            held = [number for number in group if number not in trial.members][:MOST_JUDGES]
            if (gain := fmean(self._gain(trial.background, number) for number in held)) >= LEAST_GAIN:
                scenes.append(self._background(group)._replace(gain=gain))
                failures = 0
            elif (failures := failures + 1) == MOST_FAILURES:
                break
            if len(scenes) == MOST_SCENES:
                break
        return sorted(scenes, key=lambda scene: -len(scene.members))

    def _groups(self, numbers: Sequence[int]) -> Iterator[list[int]]:
        """Each is a picture and all that are like it."""
        waiting, comparisons = list(numbers), 0
        while waiting and comparisons < MOST_COMPARISONS:
            leader = waiting.pop(0)
            own = self.pictures[leader]
            sized = [
                number
                for number in waiting
                if self.pictures[number].peak == own.peak
                and may_show_one_scene(own.geometry, self.pictures[number].geometry)
            ]
            comparisons += len(sized) + len(waiting) // 16
            alike = [number for number in sized if self._likeness(leader, number).strength >= LEAST_LIKENESS]
            if alike and len(alike) + 1 >= min(FEWEST_MEMBERS, len(self.pictures)):
                waiting = sorted({*waiting} - {*alike})
                yield [leader, *alike]

    def _likeness(self, picture: int, other: int) -> Likeness:
        frame = Frame.of(self.pictures[picture].geometry)
        if len(self._spectra) > 2 * len(self.pictures):
            self._spectra.clear()
        for number in (picture, other):
            if (number, frame) not in self._spectra:
                self._spectra[number, frame] = frame.spectrum(self.pictures[number].samples)
        return frame.likeness(self._spectra[picture, frame], self._spectra[other, frame])

    def _background(self, group: Sequence[int]) -> Scene:
        some = group[
            : min(max(MOST_SAMPLES // self.pictures[group[0]].samples.size, FEWEST_MEMBERS), MOST_MEMBERS)
        ]
        # All are brought to the exposure of one in the middle, which clips the least.
        by_light = sorted(
            some,
            key=lambda n: (-self.pictures[n].samples.shape[2], self.pictures[n].samples[::8, ::8].mean()),
        )
        channels = self.pictures[by_light[0]].samples.shape[2]
        by_light = [number for number in by_light if self.pictures[number].samples.shape[2] == channels]
        anchor = by_light[len(by_light) // 2]
        placed = self._fitted(by_light, anchor)
        # The less a picture is turned from the background, the fewer placements it takes.
        by_angle = sorted(placed, key=lambda fit: fit.turn.slope.imag if fit.turn else 0)
        if (middle := by_angle[len(placed) // 2]).turn:
            anchor = middle.placement.template
            placed = self._fitted(by_light, anchor)
        return Scene(*self._merged(placed, self.pictures[anchor]), tuple(group))

    def _fitted(self, numbers: Sequence[int], anchor: int) -> list[Fit]:
        aligner, rough = Aligner(self.pictures[anchor]), {n: self._likeness(anchor, n) for n in numbers}
        return thread_map(
            lambda n: aligner.fit(self.pictures[n], n, rough[n], for_file=False), numbers, self.threads
        )

    def _merged(self, placed: Sequence[Fit], anchor: Raster) -> tuple[Raster, float, bool]:
        """It reaches as far as the shake does, so that no picture's edge lies outside it."""
        _, _, channels = anchor.samples.shape
        extents = [self._extent(fit) for fit in placed]
        spans = []
        for axis, side in enumerate((anchor.geometry.width, anchor.geometry.height)):
            start = max(min(extent[axis] for extent in extents), -WIDEST_MARGIN)
            end = min(max(extent[axis] + extent[axis + 2] for extent in extents), side + WIDEST_MARGIN)
            spans.append((start, end - start))
        (left, width), (top, height) = spans
        merged: Any = np.empty((height, width, channels), anchor.samples.dtype)

        def views(rows: slice) -> NDArray[np.float32]:
            """Rows × columns × channels × pictures, sorted. NaN is where a picture does not reach."""
            band = Region(left, top + rows.start, width, rows.stop - rows.start)
            stack = np.full((len(placed), band.height, width, channels), np.nan, np.float32)
            for layer, fit, extent in zip(stack, placed, extents, strict=True):
                if box := extent.overlap(band):
                    own = fit.view(self.pictures[fit.placement.template], box, channels, anchor.peak)
                    layer[box._replace(x=box.x - left, y=box.y - band.y).window] = own
            return np.sort(np.ascontiguousarray(np.moveaxis(stack, 0, -1)))

        every_band = list(bands((height, width, channels, len(placed)), 1 << 21))
        some_rows = np.concatenate(
            [views(slice(y, y + 1)) for y in range(height // 32, height, height // 16 + 1)]
        )
        noise = _noise(some_rows)

        def merge(rows: slice) -> None:
            merged[rows] = _still(views(rows), noise)

        thread_map(merge, every_band, self.threads)
        return Raster(merged, anchor.peak), noise, not noise or _exact_share(some_rows) >= LEAST_EXACT_SHARE

    def _extent(self, fit: Fit) -> Region:
        placement = fit.placement
        geometry = self.pictures[placement.template].geometry
        x, y = (-round(shift / EIGHTHS) for shift in (placement.dx, placement.dy))
        return Region(x, y, geometry.width, geometry.height)

    def _gain(self, background: Raster, held: int) -> float:
        """At the default quality, on some bands of rows."""
        picture, choice = self.pictures[held], self.choice
        frame, (height, width, channels) = Frame.of(picture.geometry), picture.samples.shape
        likeness = frame.likeness(frame.spectrum(picture.samples), frame.spectrum(background.samples))
        fit = Aligner(picture).fit(background, 0, likeness)
        rows = np.arange(height) // TRIAL_ROWS % -(-height * width // TRIAL_PIXELS) == 0
        excerpt, model = (
            replace(picture, samples=picture.samples[rows]),
            load_model(choice.scheme, choice.codebook),
        )
        helped = choice.scheme.with_reference(
            fit.view(background, fit.placement.box, channels, picture.peak)[rows]
        )
        assert helped is not None
        options = EncodeOptions(choice.params, threads=self.threads, tune=choice.tune)
        before, after = (
            sum(len(layer.data) for layer in scheme.encoder(excerpt, model, options)(None).layers)
            for scheme in (choice.scheme, helped)
        )
        return 1 - after / before


def _median(views: NDArray[np.float32]) -> NDArray[np.float32]:
    """The lower one, with a last axis of 1."""
    counts = np.count_nonzero(views == views, axis=-1, keepdims=True)
    return np.take_along_axis(views, np.maximum(counts - 1, 0) // 2, -1)


def _noise(views: NDArray[np.float32]) -> float:
    """Flat areas, such as a white backdrop, may be exact in any pictures, so they do not count."""
    middle = _median(views)
    is_busy = (middle[:, 1:] != middle[:, :-1])[..., 0]
    distances = np.abs(views - middle)[:, 1:][is_busy]
    distances = distances[~np.isnan(distances)]
    # One of the pictures is the median, and says nothing.
    return float(np.quantile(distances, 0.5 + 0.5 / views.shape[-1], method="lower")) if distances.size else 0


def _exact_share(views: NDArray[np.float32]) -> float:
    middle, agree = _median(views), (views[..., 0] == views[..., -1]).all(axis=-1)
    is_busy = (middle[:, 1:] != middle[:, :-1]).any(axis=(2, 3))
    in_runs = sliding_window_view(agree, EXACT_RUN, axis=1).all(axis=-1)
    return int((in_runs & is_busy[:, : in_runs.shape[1]]).sum()) / max(int(is_busy.sum()), 1)


def _still(views: NDArray[np.float32], noise: float) -> NDArray[np.float32]:
    """The mean of the samples near the median, unless most are just that.

    A corner that none reaches is as its row's middle.
    """
    middle = _median(views)
    is_common = 2 * np.count_nonzero(views == middle, axis=-1, keepdims=True) > max(views.shape[-1], 2)
    near = np.abs(views - middle) <= np.where(is_common, 0, np.float32(INLIER_DEVIATIONS * noise))
    counts = np.count_nonzero(near, axis=-1)
    means = np.rint(np.where(near, views, 0).sum(axis=-1) / np.maximum(counts, 1))
    return np.asarray(np.where(counts, means, means[:, means.shape[1] // 2, None]), np.float32)
