"""The exact stream's linear mode."""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from scripts.reference.conventions import Array, Shape, array, ceil_div, clamp, zeros
from scripts.reference.exact.mixing import MixingDecoder, dot
from scripts.reference.exact.smooth import less_green
from scripts.reference.range_decoder import log

OWN = ((-1, 0), (-2, 0), (-2, -1), (-1, -1), (1, -1), (2, -1), (-2, -2), (-1, -2), (0, -2), (1, -2), (2, -2))
OTHER = ((-1, 0), (1, 0), (-1, -1), (0, -1), (1, -1))


def part(coder: MixingDecoder, bits: int) -> int:
    return min(coder.code // (coder.range >> bits), 2**bits - 1)


def take(coder: MixingDecoder, bits: int, start: int, end: int) -> None:
    unit = coder.range >> bits
    coder.narrow(unit * start, unit * end)


def even(coder: MixingDecoder, bits: int) -> int:
    value = part(coder, bits)
    take(coder, bits, value, value + 1)
    return value


class Table:
    def __init__(self, tokens: int) -> None:
        self.counts, self.wait = [0] * tokens, 0
        self.starts: list[int] = []

    def refresh(self) -> None:
        tokens, seen = len(self.counts), sum(self.counts)
        unit = (32768 - tokens) * 65536 // (8 * seen + tokens)
        sums = accumulate((8 * count + 1 for count in self.counts[:-1]), initial=0)
        self.starts = [*(t + (before * unit >> 16) for t, before in enumerate(sums)), 32768]
        if seen >= 4096:
            self.counts = [count - (count >> 2) for count in self.counts]
        self.wait = min(seen // 4 + 4, 512)

    def number(self, coder: MixingDecoder) -> int:
        if not self.wait:
            self.refresh()
        found = part(coder, 15)
        t = sum(start <= found for start in self.starts) - 1
        take(coder, 15, self.starts[t], self.starts[t + 1])
        self.counts[t] += 1
        self.wait -= 1
        return t if t < 16 else ((4 + t % 4) << (t // 4 - 2)) + even(coder, t // 4 - 2)


class LinearChannel:
    def __init__(self, coder: MixingDecoder, shape: Shape, peak: int, taps: int) -> None:
        count = even(coder, 4) + 1
        self.filters = [[even(coder, 11) - 1024 for _ in range(taps)] for _ in range(count)]
        tables, choice = [Table(count) for _ in range(count)], 0
        self.choices = zeros(ceil_div(shape[0], 16), ceil_div(shape[1], 16))
        for block in np.ndindex(self.choices.shape):
            self.choices[block] = choice = tables[choice].number(coder)
        extra = (2 * peak).bit_length() - 3
        tokens = 2 * peak + 1 if peak < 8 else 4 * extra + 5 + (2 * peak >> extra)
        self.tables: dict[tuple[int, int], Table] = defaultdict(lambda: Table(tokens))
        self.plane: list[list[int]] = zeros(*shape).tolist()
        self.misses: list[list[int]] = zeros(*shape).tolist()
        self.haze = [0] * shape[1]


def at(row: list[int], x: int) -> int:
    return row[clamp(x, 0, len(row) - 1)]


def earlier(plane: list[list[int]], x: int, y: int, dx: int, dy: int) -> int:
    """In a plane whose row y is being decoded."""
    if not dy and x + dx >= 0:
        return plane[y][x + dx]
    return at(plane[max(y + min(dy, -1), 0)], x + dx) if y else 0


class Linear:
    def __init__(
        self, coder: MixingDecoder, shape: Shape, channels: int, peak: int, reference: Array | None
    ) -> None:
        self.coder, self.shape, self.peak = coder, shape, peak
        self.known = [] if reference is None else less_green(reference).transpose(2, 0, 1).tolist()
        self.channels = [
            LinearChannel(coder, shape, peak, 11 + 5 * (c + len(self.known[: c + 1])))
            for c in range(channels)
        ]

    def decode(self) -> Array:
        for y, c in np.ndindex(self.shape[0], len(self.channels)):
            haze, misses = self.channels[c].haze, self.channels[c].misses
            self.channels[c].haze = []
            for x in range(self.shape[1]):
                left, above, right = (earlier(misses, x, y, dx, -1) for dx in (-1, 0, 1))
                wide, near = (at(haze, x - 2) + haze[x] + at(haze, x + 2)) >> 2, left + 2 * above + right
                self.channels[c].haze.append(wide + (near >> 2))
                self.sample(x, y, c, 16 + 2 * wide + near + above + right)
        picture = array([channel.plane for channel in self.channels]).transpose(1, 2, 0)
        if len(self.channels) >= 3:
            picture[..., 1:3] += picture[..., :1]
        return picture

    def weighted_sum(self, x: int, y: int, c: int) -> int:
        channel = self.channels[c]
        if not y:
            return 256 * earlier(channel.plane, x, y, -1, 0)
        north = channel.plane[y - 1][x]
        taps = [earlier(channel.plane, x, y, dx, dy) - north for dx, dy in OWN]
        for plane in [*(other.plane for other in self.channels[:c]), *self.known[: c + 1]]:
            taps += [at(plane[y + dy], x + dx) - plane[y][x] for dx, dy in OTHER]
        total = 256 * north + dot(channel.filters[channel.choices[y // 16, x // 16]], taps)
        return (total + 2**31) % 2**32 - 2**31

    def sample(self, x: int, y: int, c: int, busy: int) -> None:
        self.coder.work += 1
        channel = self.channels[c]
        least = -self.channels[0].plane[y][x] if len(self.channels) >= 3 and c in (1, 2) else 0
        mean = clamp(self.weighted_sum(x, y, c) >> 5, 8 * least, 8 * (least + self.peak))
        busy += 4 * earlier(channel.misses, x, y, -1, 0) + 2 * earlier(channel.misses, x, y, -2, 0)
        if c:
            before = self.channels[c - 1].misses[y]
            busy += 2 * before[x] + at(before, x + 1)
        context = (log(busy) >> 7) - 8
        n = channel.tables[context, context < 8 and 2 <= mean % 8 < 6].number(self.coder)
        away = (n + 1) // 2 if n % 2 else -n // 2
        value = clamp((mean + 4) // 8 + (away if mean % 8 < 4 else -away), least, least + self.peak)
        channel.plane[y][x], channel.misses[y][x] = value, abs(8 * value - mean) >> 1
