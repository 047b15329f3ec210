"""From the one pixel up to the picture: each level's strips are coded, and then synthesised.

The work is a list of steps, in the order that suits one thread. Each step names the earlier ones that it
needs, so that more threads can share the list, and be at several levels at once.
"""

from collections.abc import Callable, Generator, Iterator
from functools import partial, reduce
from operator import or_
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import LimitError
from vqtool.schemes.base import Geometry, Samples
from vqtool.schemes.trellis import layout
from vqtool.schemes.trellis.layout import Level, Preamble
from vqtool.schemes.trellis.model import STEP, Model
from vqtool.threads import Step, run_steps
from vqtool.transforms.wavelet import HALO, synthesise_strip

if TYPE_CHECKING:
    from vqtool.native.strip import _Place

Planes = NDArray[np.int32]
"""Channels × height × width."""
Bands = NDArray[np.int32]
"""Channels × 3 subbands × rows × columns, of one strip."""
StripCoder = Callable[[Level, int, "_Place"], int]
"""Fills in the subbands and magnitudes of a level's strip, given by its number. Returns a bit for each
channel whose subbands are not all empty. The other channels' subbands are left unwritten."""

LARGEST_PLANE = 1 << 28
"""Of a strip with its margins, so that the kernel's offsets fit 32 bits."""


def climb(
    preamble: Preamble, geometry: Geometry, model: Model, scale: int, code: StripCoder, threads: int
) -> Samples:
    """The picture at `scale`."""
    picture: Samples = np.empty((*geometry.shape_at(scale), geometry.channels), geometry.dtype)  # type: ignore[assignment]
    pixel = np.array([value * preamble.axes.unit >> 2 for value in preamble.pixel], np.int32)
    levels = layout.levels_of(geometry)[scale:]
    if not levels:
        preamble.axes.join(pixel, picture)
        return picture

    def steps() -> Iterator[Step]:
        low, parents = pixel.reshape(-1, 1, 1), None
        sources: dict[Step, slice] = {}
        for level in reversed(levels):
            rung = _Rung(level, preamble, model, code, low, parents, picture if level is levels[0] else None)
            sources = yield from rung.steps(sources)
            low, parents = rung.finer, rung.magnitudes

    run_steps(steps(), min(threads, len(levels[0].strips)))
    return picture


class _Rung:
    """One level. The last goes straight into `picture`, so its subbands and planes are never whole."""

    def __init__(
        self,
        level: Level,
        preamble: Preamble,
        model: Model,
        code: StripCoder,
        low: Planes,
        parents: NDArray[np.int16] | None,
        picture: Samples | None,
    ) -> None:
        self.level, self.axes, self.code = level, preamble.axes, code
        self.low, self.parents, self.picture = low, parents, picture
        tier = model.tier(level.scale)
        # The low band keeps its gain of 1 at every level, so the step halves with each.
        step = max(preamble.step * tier.step >> 8 + level.scale, STEP)
        log_step = min(max((preamble.step_code >> 3) - 20 * 128, -512), 384)
        shape = len(low), level.height, level.width
        self.setting = model.kernel, tier.predictors, level.scale, step, log_step, shape
        self.finer = np.empty(shape if picture is None else (0, 0, 0), np.int32)
        self.magnitudes = np.zeros((len(low), 3, *level.band_shape), np.int16) if picture is None else None
        """The sizes of the residuals, which the next level takes as its parents."""
        self.bands: dict[int, Bands] = {}
        self.halos: dict[tuple[int, int], Bands] = {}
        """By the strip that gives it, and the one that needs it."""
        self.filled = [0] * len(level.strips)

    def steps(self, sources: dict[Step, slice]) -> Generator[Step, None, dict[Step, slice]]:
        """Takes the step that makes each part of the low band, and returns the same for the finer plane.

        A strip is synthesised as soon as its neighbours are coded, while it is still in the cache.
        """
        strips, coding, made = self.level.strips, [], {}
        for index in range(len(strips) + 1):
            if index < len(strips):
                top, end = strips[index].top, strips[index].top + strips[index].rows
                needs = [step for step, rows in sources.items() if rows.start <= end and rows.stop >= top]
                coding.append(Step(partial(self._code, index), needs))
                yield coding[-1]
            if index:
                step = Step(partial(self._synthesise, index - 1), coding[max(index - 2, 0) :])
                made[step] = strips[index - 1].made
                yield step
        return made

    def _code(self, index: int) -> None:
        strip, columns = self.level.strips[index], self.level.band_shape[1]
        if (strip.rows + 8) * (columns + 32) > LARGEST_PLANE:
            raise LimitError("the picture is too wide for trellis: turn it on its side, or cut it up")
        bands = np.empty((len(self.low), 3, strip.above + strip.rows + strip.below, columns), np.int32)
        place = (*self.setting, strip[:4], self.low, self.parents, self.magnitudes, bands)
        self.bands[index], self.filled[index] = bands, self.code(self.level, index, place)
        if strip.above:
            self.halos[index, index - 1] = bands[:, :, HALO : 2 * HALO].copy()
        if strip.below:
            self.halos[index, index + 1] = bands[:, :, -2 * HALO : -HALO].copy()

    def _synthesise(self, index: int) -> None:
        strip, bands, filled = self.level.strips[index], self.bands.pop(index), self.filled[index]
        if strip.above or strip.below:
            filled = self._join_neighbours(index, bands)
        low = self.low[:, strip.top - strip.above : strip.top + strip.rows + strip.below]
        if self.picture is None:
            planes = self.finer[:, strip.made]
        else:
            planes = np.empty((len(low), strip.made.stop - strip.made.start, self.level.width), np.int32)
        height, rows = strip.window.stop - strip.window.start, strip.made_in_window
        for channel in range(len(low)):
            details = bands[channel] if filled >> channel & 1 else None
            synthesise_strip(low[channel], details, height, rows, planes[channel])
        if self.picture is not None:
            self.axes.join(planes, self.picture[strip.made])

    def _join_neighbours(self, index: int, bands: Bands) -> int:
        """Complete `bands` with its halos, and with zeros in a channel that only some of the three fill."""
        strip = self.level.strips[index]
        parts = {index: bands}
        if strip.above:
            parts[index - 1] = bands[:, :, :HALO]
        if strip.below:
            parts[index + 1] = bands[:, :, -HALO:]
        filled = reduce(or_, (self.filled[source] for source in parts))
        for source, part in parts.items():
            if source != index:
                part[:] = self.halos.pop((source, index))
            for channel in range(len(bands)):
                if (filled & ~self.filled[source]) >> channel & 1:
                    part[channel] = 0
        return filled
