"""The exact stream's smooth mode."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from scripts.reference.conventions import Array, Shape, array, clamp, quot, zeros
from scripts.reference.exact.mixing import Mixer, MixingDecoder, dot
from scripts.reference.range_decoder import log, power

# fmt: off
DX =     (0, -1, 0, -1, 1, -2, 0, 1, -2, -1, 2, -2, 2, -3, 0,
          -3, 1, -1, 3, -3, 2, -2, 3, -3, 3, 1, 0, -1, 1)
DY =     (0, 0, -1, -1, -1, 0, -2, -2, -1, -2, -1, -2, -2, 0, -3,
          -1, -3, -3, -1, -2, -3, -3, -2, -3, -3, 0, 1, 1, 1)
NEARER = (1, 1, 3, 1, 2, 1, 2, 4, 3, 3, 4, 9, 7, 5, 6,
          8, 7, 9, 10, 11, 12, 11, 12, 21, 20, 0, 0, 26, 26)
TAIL = (
    4194304, 3464495, 2777480, 2166839, 1651523, 1235623, 911991, 667204, 485868, 353432, 257543,
    188406, 138590, 102626, 76558, 57560, 43628, 33338, 25681, 19941, 15603, 12301, 9768, 7810, 6287,
    5093, 4151, 3403, 2805, 2325, 1937, 1621, 1363, 1151, 976, 832, 711, 610, 525, 454, 393, 342, 298,
    261, 229, 201, 178, 157, 139,
)
# fmt: on


class Pixel:
    """A place in the picture. `near[n]` is the number, in reading order, of its neighbour n."""

    def __init__(self, y: int, x: int, shape: Shape) -> None:
        height, width = shape
        self.y, self.x, self.at = y, x, y * width + x
        instead = self.at - 1 if x else max(y - 1, 0) * width
        self.near = []
        for n, (dy, dx) in enumerate(zip(DY, DX, strict=True)):
            place = clamp(y + dy, 0, height - 1) * width + clamp(x + dx, 0, width - 1)
            self.near.append(instead if 1 <= n <= 24 and place >= self.at else place)

    def differences(self, plane: list[int], neighbours: Iterable[int]) -> list[int]:
        return [plane[self.near[n]] - plane[self.near[NEARER[n]]] for n in neighbours]


class Settings(NamedTuple):
    terms: int
    run: int
    sweeps: int
    fade: int
    tinted: bool = False


def read_settings(byte: int) -> Settings:
    terms = 8 * min((byte >> 6) + 1, 3)
    return Settings(terms, 4 << (byte >> 4) % 4, 1 << (byte >> 2) % 4, byte % 4 + 1, byte >= 192)


def less_green(picture: Array) -> Array:
    planes = array(picture).copy()
    if picture.shape[2] >= 3:
        planes[..., 1:3] -= picture[..., :1]
    return planes


class LeastSquares:
    """Step 2 of a smooth sample: one channel's weights, and the moments that they are fitted to."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.weights = zeros(settings.terms - 1)
        self.moments: dict[int, Array] = defaultdict(lambda: zeros(settings.terms, settings.terms))
        self.starts: dict[int, Array] = {}
        self.pending: list[list[int]] = []
        self.current: tuple[int, int] | None = None

    def weights_at(self, pixel: Pixel) -> list[int]:
        run = pixel.x // self.settings.run
        if self.current != (pixel.y, run):
            if self.current is not None:
                terms, moments = array(self.pending), self.moments[self.current[1]]
                moments += terms.T @ terms - (moments >> self.settings.fade)
            self.current, self.pending = (pixel.y, run), []
            self.fit(run)
        return [int(weight) for weight in self.weights]

    def fit(self, r: int) -> None:
        w, last = self.weights, self.settings.terms - 1
        a = self.moments[r - 1] + 2 * self.moments[r] + self.moments[r + 1]
        a += 1024 * np.eye(last + 1, dtype=np.int64)
        if r in self.starts:
            w[:] = (w + self.starts[r]) >> 1
        for _, i in product(range(self.settings.sweeps), range(last)):
            gap = int(4096 * a[last, i] - a[i, :last] @ w)
            w[i] = clamp(int(w[i]) + quot(gap, int(a[i, i]) + 12288), -16384, 16384)
        self.starts[r] = w.copy()


class SmoothChannel:
    def __init__(self, shape: Shape, settings: Settings, base: Array | None) -> None:
        pixels = shape[0] * shape[1]
        self.base: list[int] = [0] * pixels if base is None else (64 * base).ravel().tolist()
        self.excess = [0] * pixels
        self.error = [0] * pixels
        self.fit = LeastSquares(settings)
        self.haze: dict[int, int] = defaultdict(int)
        self.around = 0
        self.cue_weights = [24576, 8192, 0, 16384, -12288, 0, 0, 0]
        self.mixers = [[Mixer([2**20] + [0] * 7) for _ in range(11)] for _ in range(4)]
        self.tints: dict[int, int] = defaultdict(int)


class Smooth:
    def __init__(
        self,
        coder: MixingDecoder,
        shape: Shape,
        channels: int,
        peak: int,
        settings: Settings,
        bound: int = 0,
        base: Array | None = None,
        reference: Array | None = None,
    ) -> None:
        self.tinted = settings.tinted and channels >= 3 and not bound
        self.known: list[list[int]] = (
            [] if reference is None else (64 * less_green(reference)).reshape(-1, channels).T.tolist()
        )
        self.coder, self.shape, self.peak, self.terms = coder, shape, peak, settings.terms
        self.bound, self.step, self.has_base = bound, 2 * bound + 1, base is not None
        self.channels = [
            SmoothChannel(shape, settings, None if base is None else base[..., c]) for c in range(channels)
        ]

    def decode(self) -> Array:
        pixels = (Pixel(y, x, self.shape) for y, x in np.ndindex(self.shape))
        samples = [self.sample(pixel, c) for pixel in pixels for c in range(len(self.channels))]
        return array(samples).reshape(*self.shape, -1)

    def guide(self, at: int, c: int) -> int:
        follows_green = len(self.channels) >= 3 and c in (1, 2)
        return self.channels[c].base[at] + (self.channels[0].excess[at] if follows_green else 0)

    def sample(self, pixel: Pixel, c: int) -> int:
        self.coder.work += 1
        channel, guide = self.channels[c], self.guide(pixel.at, c)
        taps = self.reference_taps(pixel, c) if self.known else self.taps(pixel, c)
        anchor = guide + channel.excess[pixel.near[1]]
        mean = clamp(anchor + (dot(channel.fit.weights_at(pixel), taps) >> 12), 0, 64 * self.peak)

        wide = (channel.haze[pixel.x - 1] + channel.haze[pixel.x + 1]) >> 1
        level, cues = self.cues(pixel, c, taps, wide)
        log_scale = clamp(level + (dot((u >> 4 for u in channel.cue_weights), cues) >> 12), 256, 5632)
        mixers = channel.mixers[clamp(((log_scale - log(64 * self.step)) >> 8) + 3, 0, 3)]

        through = channel.base[pixel.at] // 64 if self.has_base else (mean + 32) // 64
        likely = self.known[c][pixel.at] if self.known else channel.excess[pixel.near[2]]
        hints = [clamp(hint // 64, 0, self.peak) for hint in (anchor, guide + likely)]
        search = Search(self, mixers, mean, power(log_scale), through, hints)
        if is_tint := self.tinted and c in (1, 2):
            other = self.channels[2].excess[pixel.near[1]] if c == 1 else self.channels[1].excess[pixel.at]
            start = (509 * other - guide) // 64 % 65536
            search.count = lambda i: channel.tints[start + i]
        value = search.value()
        if is_tint:
            channel.tints[start + value] += 1

        error = 64 * value - mean
        channel.excess[pixel.at] = 64 * value - guide
        channel.error[pixel.at] = error
        channel.haze[pixel.x] = wide + ((abs(error) - wide) >> 3)
        surprise = min((abs(error) + 6 * self.step) * search.sharp >> 24, 1024) - 256
        for i, cue in enumerate(cues):
            nudge = (surprise * cue + 128) >> 8
            channel.cue_weights[i] = clamp(channel.cue_weights[i] + nudge, -(2**18), 2**18)
        terms = [*taps, 64 * value - anchor]
        gain = min(2**24 // (search.scale + (abs(error) >> 3) + 8), 1023 * 2**20 // max(1, *map(abs, terms)))
        channel.fit.pending.append([(term * gain + 2**19) >> 20 for term in terms])
        return value

    def taps(self, pixel: Pixel, c: int) -> list[int]:
        channel = self.channels[c]
        others = c + self.has_base
        each = 7 * self.terms // 16 // others if others else 0
        errors = 2 if self.terms > 8 else 0
        own = self.terms - 1 - errors - each * others
        taps = pixel.differences(channel.excess, range(2, 2 + own))
        taps += [channel.error[pixel.near[n]] for n in (1, 2)[:errors]]
        if self.has_base:
            taps += pixel.differences(channel.base, (0, 2, 3, 25, 26, 4, 5, 6, 27, 28)[:each])
        for earlier in reversed(self.channels[:c]):
            taps += pixel.differences(earlier.excess, (0, 2, 3, 4, 5, 6, 7, 8, 9, 10)[:each])
        return taps

    def reference_taps(self, pixel: Pixel, c: int) -> list[int]:
        channel, known = self.channels[c], self.known[c]
        each, errors = self.terms // 8, 2 if self.terms > 8 else 0
        own = self.terms - 2 - errors - 2 * each - each * c
        taps = pixel.differences(channel.excess, range(2, 2 + own))
        taps += [channel.error[pixel.near[n]] for n in (1, 2)[:errors]]
        taps += pixel.differences(known, (0, 2, 3, 25, 26, 4)[: 2 * each])
        taps.append(sum(channel.excess[place] - known[place] for place in pixel.near[1:5]) >> 2)
        for k in reversed(range(c)):
            steps = pixel.differences(self.channels[k].excess, [0]) + pixel.differences(self.known[k], [0])
            taps += [self.channels[k].error[pixel.at], *steps][:each]
        return taps

    def cues(self, pixel: Pixel, c: int, taps: list[int], wide: int) -> tuple[int, list[int]]:
        channel = self.channels[c]
        errors = (abs(channel.error[place]) for place in pixel.near[1:11])
        channel.around = dot(errors, (3, 3, 2, 2, 1, 1, 1, 1, 1, 1)) >> 4
        sizes = [wide, sum(map(abs, taps[:4])) >> 3, sum(map(abs, taps)) >> 5]
        if c:
            before, green = self.channels[c - 1], self.channels[0]
            here = abs(before.error[pixel.at]) + abs(green.error[pixel.at])
            sizes += [(here + 2 * before.around) >> 2, before.around]
        else:
            sizes += [channel.around, channel.around]
        if self.known:
            known = self.known[c]
            sizes.append(sum(abs(channel.excess[place] - known[place]) for place in pixel.near[1:5]) >> 2)
            sizes.append(abs(sum(known[pixel.at] - known[pixel.near[n]] for n in (1, 2, 25, 26))) >> 2)
        else:
            sizes += [channel.around, channel.around]
        level = log(channel.around + 12 * self.step)
        cues = [clamp(log(size + 12 * self.step) - level, -2048, 2048) for size in sizes]
        return level, [*cues[:5], 256, *cues[5:]]


class Search:
    """Step 5 of a smooth sample: the questions that close in on its value."""

    def __init__(
        self, smooth: Smooth, mixers: list[Mixer], mean: int, scale: int, through: int, hints: list[int]
    ) -> None:
        self.smooth, self.mixers, self.mean, self.step = smooth, mixers, mean, smooth.step
        self.scale, self.sharp = scale, (2**32 - 1) // scale
        self.origin = (through + smooth.bound) % self.step - smooth.bound
        self.hints = [self.nearest(hint) for hint in hints]
        self.low, self.high = 0, self.nearest(smooth.peak) + 1
        self.mass_low, self.mass_high = 0, 2**23
        self.count: Callable[[int], int] = lambda i: 0

    def nearest(self, value: int) -> int:
        return (value - self.origin + self.smooth.bound) // self.step

    def mass(self, i: int) -> int:
        distance = 64 * (self.origin + i * self.step) - 32 * self.step - self.mean
        k, fraction = divmod(min(abs(distance) * self.sharp >> 22, 12287), 256)
        tail = TAIL[k] - ((TAIL[k] - TAIL[k + 1]) * fraction >> 8)
        return tail if distance < 0 else 2**23 - tail

    def ask(self, cut: int, way: int, question: int) -> int:
        if not self.low < cut < self.high:
            return 0
        m = self.mass(cut)
        above, below = self.mass_high - m + 1, m - self.mass_low + 1
        if self.smooth.terms > 8:
            sides = [2 * (hint >= cut) - (hint >= self.low) - (hint >= self.high) for hint in self.hints]
            inputs = (way * (log(above) - log(below)), 256, 256 * way * sides[0], 256 * way * sides[1])
            tints = [
                way * (log(self.count(cut + k) + 1) - log(self.count(cut - 1 - k) + 1)) for k in range(4)
            ]
            b = self.smooth.coder.mix(self.mixers[question], [*inputs, *tints])
        else:
            b = self.smooth.coder.bit(max(65536 * (above if way > 0 else below) // (above + below), 1))
        if b == (way > 0):
            self.low, self.mass_low = cut, m
        else:
            self.high, self.mass_high = cut, m
        return b

    def value(self) -> int:
        centre = self.nearest((self.mean + 32) // 64)
        way = 1 if self.mean >= 64 * (self.origin + centre * self.step) else -1
        cut = centre + (way > 0)
        stride = 1 + 3 * self.scale // (256 * self.step)
        if not self.ask(cut, way, 0):
            way = -way
        n = 0
        while self.ask(cut := cut + way * stride, way, 1 + n):
            n, stride = (n + 1, stride) if n < 4 else (n, 2 * stride)
        self.ask((self.low + self.high) // 2, way, 6 + n)
        low, high = self.low, self.high
        while high - low > 1:
            cut = (low + high) // 2
            low, high = (
                (cut, high) if self.smooth.coder.bit(65536 * (high - cut) // (high - low)) else (low, cut)
            )
        return clamp(self.origin + low * self.step, 0, self.smooth.peak)
