"""A picture to its layers, and back. Both `climb` the levels, and differ only in coding a strip."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from vqtool.entropy.fields import Cursor
from vqtool.errors import FormatError
from vqtool.native import strip as kernel
from vqtool.schemes.base import Geometry, Layer, Raster, Samples
from vqtool.schemes.trellis import layout
from vqtool.schemes.trellis.climb import Bands, Planes, climb
from vqtool.schemes.trellis.layout import Level, Preamble, Strip
from vqtool.schemes.trellis.model import Model
from vqtool.threads import thread_map
from vqtool.transforms.axes import Axes, fit_axes
from vqtool.transforms.wavelet import analyse_strip

FINEST_STEP = 0.2
"""In samples. Rounding the decoded picture removes what error this leaves."""
MOST_BYTES_PER_COEFFICIENT = 16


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
        whole = np.empty(3 * low.size, np.int32)  # one large block takes far fewer page faults than many
        split = partial(_analyse_strip, picture.samples, axes, planes, low, whole)
        bands.append(thread_map(split, level.strips, threads))
        planes = low
    last = axes.split(picture.samples) if planes is None else planes
    pixel = tuple(round(4 * value / axes.unit) for value in last.ravel().tolist())
    return Analysis(picture.geometry, axes, bands, pixel)


def _analyse_strip(
    samples: Samples, axes: Axes, planes: Planes | None, low: Planes, whole: Bands, strip: Strip
) -> Bands:
    own = slice(strip.top, strip.top + strip.rows)
    bands = whole.reshape(low.shape[1], -1)[own].reshape(len(low), 3, strip.rows, -1)
    window = axes.split(samples[strip.window]) if planes is None else planes[:, strip.window]
    for channel, plane in enumerate(window):
        analyse_strip(plane, strip.made_in_window, low[channel, own], bands[channel])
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
        prices = model.tier(level.scale).prices
        room = recorder.room() if recorder else None
        filled, size, records = kernel.encode(place, original, model.bits, prices, out, room)
        streams[level.scale][index] = out[:size].tobytes()
        if recorder:
            recorder.wrote(records)
        return filled

    decoded = climb(preamble, geometry, model, 0, encode_strip, threads)
    first = layout.first_scale(geometry)
    thumbnail = layout.pack_streams([strips[0] for strips in reversed(streams[first:])])
    later = [Layer(layout.pack_streams(streams[scale]), scale) for scale in reversed(range(first))]
    return (Layer(preamble.pack() + thumbnail, first), *later), decoded


def decode(layers: Sequence[Layer], geometry: Geometry, model: Model, scale: int, threads: int) -> Samples:
    """Levels whose layers are missing have no detail."""
    levels, first = layout.levels_of(geometry), layout.first_scale(geometry)
    if [layer.scale for layer in layers] != list(range(first, -1, -1))[: len(layers)]:
        raise FormatError("the file is damaged: its layers are not those of a picture of this size")
    thumbnail = Cursor(layers[0].data, "the first layer")
    preamble = layout.read_preamble(thumbnail, geometry)
    coarse = layout.read_streams(thumbnail, len(levels) - first)
    streams = {len(levels) - 1 - index: [stream] for index, stream in enumerate(coarse)}
    for layer in layers[1:]:
        count = len(levels[layer.scale].strips)
        streams[layer.scale] = layout.read_streams(Cursor(layer.data, "a layer"), count)

    def decode_strip(level: Level, index: int, place: "kernel._Place") -> int:
        stream = streams[level.scale][index] if level.scale in streams else b""
        filled = kernel.decode(place, stream) if stream else 0
        if filled < 0:
            raise FormatError("a layer is damaged: one of its streams ends too soon")
        return filled

    return climb(preamble, geometry, model, scale, decode_strip, threads)
