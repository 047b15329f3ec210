"""The order of the work. Encoder and decoder climb the levels alike, and differ only in coding a strip."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import or_
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError, LimitError
from vqtool.native import strip as kernel
from vqtool.schemes.base import Geometry, Layer, Raster, Samples
from vqtool.schemes.trellis import layout
from vqtool.schemes.trellis.layout import Level, Preamble, Strip
from vqtool.schemes.trellis.model import STEP, TUNED_LEVELS, Model
from vqtool.threads import thread_map
from vqtool.transforms.axes import Axes, fit_axes
from vqtool.transforms.wavelet import HALO, analyse_strip, synthesise_strip

Planes = NDArray[np.int32]
"""Channels × height × width."""
Bands = NDArray[np.int32]
"""Channels × 3 subbands × rows × columns, of one strip."""
Magnitudes = NDArray[np.int16]
"""Channels × 3 subbands × rows × columns, of a whole level: the sizes of its residuals."""
StripCoder = Callable[[Level, int, "kernel._Place"], int]
"""Fills in the subbands and magnitudes of a level's strip, given by its number. Returns a bit for each
channel whose subbands are not all empty."""

FINEST_STEP = 0.2
"""In samples. Rounding the decoded picture removes what error this leaves."""
WAVE_COEFFICIENTS = 12_000_000
"""The strips in hand at once hold about this many. Each takes some 16 bytes while its strip is coded."""
MOST_BYTES_PER_COEFFICIENT = 16
LARGEST_PLANE = 1 << 28
"""Of a strip with its margins, so that the kernel's offsets fit 32 bits."""


class Recorder(Protocol):
    """Takes down what the networks saw, for training."""

    def room(self) -> "kernel._Recorder": ...
    def wrote(self, records: int) -> None: ...


class Analysis(NamedTuple):
    """A picture's subbands by level and strip, and the one pixel left below them."""

    geometry: Geometry
    axes: Axes
    bands: Sequence[Sequence[Bands]]
    pixel: tuple[int, ...]


def analyse(picture: Raster, threads: int) -> Analysis:
    axes = fit_axes(picture.samples, picture.peak)
    planes: Planes | None = None  # at full size they are made strip by strip, and never held whole
    bands = []
    for level in layout.levels_of(picture.geometry):
        low = np.empty((picture.geometry.channels, *level.band_shape), np.int32)
        split = partial(_analyse_strip, picture.samples, axes, planes, low, level)
        bands.append(thread_map(split, level.strips, threads))
        planes = low
    last = axes.split(picture.samples) if planes is None else planes
    pixel = tuple(round(4 * value / axes.unit) for value in last.ravel().tolist())
    return Analysis(picture.geometry, axes, bands, pixel)


def _analyse_strip(
    samples: Samples, axes: Axes, planes: Planes | None, low: Planes, level: Level, strip: Strip
) -> Bands:
    window, rows = level.window_of(strip)
    bands = np.empty((len(low), 3, strip.rows, low.shape[2]), np.int32)
    for channel, plane in enumerate(axes.split(samples[window]) if planes is None else planes[:, window]):
        analyse_strip(plane, rows, low[channel, strip.top : strip.top + strip.rows], bands[channel])
    return bands


def encode(
    analysis: Analysis, model: Model, step: float, threads: int, recorder: Recorder | None = None
) -> tuple[tuple[Layer, ...], Samples]:
    """The layers at a step given in samples, and the picture that they decode to."""
    geometry = analysis.geometry
    code = layout.step_code(max(step, FINEST_STEP) * analysis.axes.unit)
    preamble = Preamble(code, analysis.axes, analysis.pixel)
    streams = [[b""] * len(strips) for strips in analysis.bands]

    def encode_strip(level: Level, index: int, place: "kernel._Place") -> int:
        original = analysis.bands[level.scale][index]
        out = np.empty(MOST_BYTES_PER_COEFFICIENT * original.size + 16, np.uint8)
        prices = model.prices[min(level.scale, TUNED_LEVELS - 1)]
        room = recorder.room() if recorder else None
        filled, size, records = kernel.encode(place, original, model.bits, prices, out, room)
        streams[level.scale][index] = out[:size].tobytes()
        if recorder:
            recorder.wrote(records)
        return filled

    decoded = _climb(preamble, geometry, model, 0, encode_strip, threads)
    first = layout.first_scale(geometry)
    thumbnail = layout.pack_streams([strips[0] for strips in reversed(streams[first:])])
    later = [Layer(layout.pack_streams(streams[scale]), scale) for scale in reversed(range(first))]
    return (Layer(preamble.pack() + thumbnail, first), *later), decoded


def decode(layers: Sequence[Layer], geometry: Geometry, model: Model, scale: int, threads: int) -> Samples:
    """Levels whose layers are missing have no detail."""
    levels, first = layout.levels_of(geometry), layout.first_scale(geometry)
    if [layer.scale for layer in layers] != list(range(first, -1, -1))[: len(layers)]:
        raise FormatError("the file is damaged: its layers are not those of a picture of this size")
    preamble, thumbnail = layout.unpack_preamble(layers[0].data, geometry)
    coarse = layout.unpack_streams(thumbnail, len(levels) - first)
    streams = {len(levels) - 1 - index: [stream] for index, stream in enumerate(coarse)}
    for layer in layers[1:]:
        streams[layer.scale] = layout.unpack_streams(layer.data, len(levels[layer.scale].strips))

    def decode_strip(level: Level, index: int, place: "kernel._Place") -> int:
        stream = streams[level.scale][index] if level.scale in streams else b""
        if not stream:
            place[-1].fill(0)
            return 0
        filled = kernel.decode(place, stream)
        if filled < 0:
            raise FormatError("a layer is damaged: one of its streams ends too soon")
        return filled

    return _climb(preamble, geometry, model, scale, decode_strip, threads)


def _climb(
    preamble: Preamble, geometry: Geometry, model: Model, scale: int, code: StripCoder, threads: int
) -> Samples:
    """From the one pixel up to the picture at `scale`."""
    axes = preamble.axes
    picture: Samples = np.empty((*geometry.shape_at(scale), geometry.channels), geometry.dtype)  # type: ignore[assignment]
    low = np.array([value * axes.unit >> 2 for value in preamble.pixel], np.int32).reshape(-1, 1, 1)
    levels = layout.levels_of(geometry)[scale:]
    if not levels:
        axes.join(low, picture)
    parents = None
    for level in reversed(levels):
        refinement = _Refinement(
            level, preamble, model, code, low, parents, picture if level is levels[0] else None
        )
        refinement.run(threads)
        low, parents = refinement.finer, refinement.magnitudes
    return picture


class _Refinement:
    """One level: codes its strips, and synthesises each as soon as its neighbours are there.

    The last level goes straight into `picture`, so neither its subbands nor its planes are ever whole.
    """

    def __init__(
        self,
        level: Level,
        preamble: Preamble,
        model: Model,
        code: StripCoder,
        low: Planes,
        parents: Magnitudes | None,
        picture: Samples | None,
    ) -> None:
        self.level, self.preamble, self.model, self.code = level, preamble, model, code
        self.low, self.parents, self.picture = low, parents, picture
        self.bands: dict[int, Bands] = {}
        self.filled = [0] * len(level.strips)
        last = picture is not None
        self.finer = np.empty((len(low), 0 if last else level.height, level.width), np.int32)
        self.magnitudes = None if last else np.zeros((len(low), 3, *level.band_shape), np.int16)

    def run(self, threads: int) -> None:
        count = len(self.level.strips)
        fitting = max(
            2,
            WAVE_COEFFICIENTS * count // (len(self.low) * self.level.height * self.level.width * 3 // 4 + 1),
        )
        # One thread does best to synthesise a strip while it is still in the cache.
        wave = 1 if threads == 1 else fitting - fitting % min(threads, fitting)
        for first in range(0, count, wave):
            end = min(first + wave, count)
            thread_map(self._code, range(first, end), threads)
            for index in range(max(first, 1), end):
                upper, lower = self.bands[index - 1], self.bands[index]
                upper[:, :, -HALO:] = lower[:, :, HALO : 2 * HALO]
                lower[:, :, :HALO] = upper[:, :, -2 * HALO : -HALO]
            thread_map(self._synthesise, range(max(first - 1, 0), end - (end < count)), threads)

    def _code(self, index: int) -> None:
        level, strip, channels = self.level, self.level.strips[index], len(self.low)
        if (strip.rows + 8) * (level.band_shape[1] + 32) > LARGEST_PLANE:
            raise LimitError("the picture is too wide for trellis: turn it on its side, or cut it up")
        rows = strip.above + strip.rows + strip.below
        bands = self.bands[index] = np.empty((channels, 3, rows, level.band_shape[1]), np.int32)
        # The low band keeps its gain of 1 at every level, so the step halves with each.
        step = (
            self.preamble.step * self.model.level_steps[min(level.scale, TUNED_LEVELS - 1)] >> 8 + level.scale
        )
        log_step = min(max((self.preamble.step_code >> 3) - 20 * 128, -512), 384)
        place = (
            *(self.model.kernel, level.scale, max(step, STEP), log_step),
            (channels, level.height, level.width),
            (strip.top, strip.rows, strip.above, strip.below),
            *(self.low, self.parents, self.magnitudes, bands),
        )
        self.filled[index] = self.code(level, index, place)

    def _synthesise(self, index: int) -> None:
        level, strip, bands = self.level, self.level.strips[index], self.bands.pop(index)
        own, (window, rows) = level.rows_of(strip), level.window_of(strip)
        low = self.low[:, strip.top - strip.above : strip.top + strip.rows + strip.below]
        if self.picture is None:
            planes = self.finer[:, own]
        else:
            planes = np.empty((len(low), own.stop - own.start, level.width), np.int32)
        filled = reduce(or_, self.filled[max(index - 1, 0) : index + 2])
        for channel in range(len(low)):
            details = bands[channel] if filled >> channel & 1 else None
            synthesise_strip(low[channel], details, window.stop - window.start, rows, planes[channel])
        if self.picture is not None:
            self.preamble.axes.join(planes, self.picture[own])
