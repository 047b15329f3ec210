"""The exact stream's matching mode."""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from scripts.reference.conventions import Array, Shape, array, ceil_div, clamp, quot
from scripts.reference.exact.mixing import Mixer, MixingDecoder, dot
from scripts.reference.exact.smooth import Pixel, Settings, Smooth
from scripts.reference.range_decoder import log

PLAIN, KEPT, CHANGED = range(3)


def hashed(h: int, value: int) -> int:
    return ((value * 0xD6E8FEB86659FD93 + h + 1) * 0x9E3779B97F4A7C15 % 2**64) >> 32


class Matching:
    def __init__(
        self, coder: MixingDecoder, shape: Shape, channels: int, peak: int, reference: Array | None
    ) -> None:
        self.coder, self.shape, self.channels = coder, shape, channels
        height, width = shape
        known = [] if reference is None else reference.reshape(-1, channels).tolist()
        self.first = len(known)
        self.colours = [sum(value << 16 * c for c, value in enumerate(pixel)) for pixel in known]
        self.colours += [0] * (height * width)
        self.bits = clamp((log(height * width) >> 8) + 3, 12, 20)
        self.sightings: dict[int, tuple[int, int]] = {}
        self.counters: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))
        self.recent: dict[int, list[int]] = defaultdict(list)
        self.distance, self.distances = self.first or width, [self.first or width] * width
        self.streak = self.history = 0
        self.sure = [[[0, 0] for _ in range(16)] for _ in range(2)]
        self.mixers = [[Mixer([2**18] * 7 + [0]) for _ in range(7)] for _ in range(8)]
        self.smooth = Smooth(coder, shape, channels, peak, Settings(terms=16, run=8, sweeps=2, fade=2))
        # These five belong to the current pixel.
        self.around: list[int] = []
        self.asked: list[int] = []
        self.contexts: list[int] = []
        self.sources: list[int] = []
        self.longest = 0

    def study_reference(self) -> None:
        for y, x in np.ndindex(self.shape):
            pixel = Pixel(y, x, self.shape)
            self.around = [self.colours[place] for place in pixel.near]
            if self.around[1:3] != [self.around[0]] * 2:
                self.coder.work += 1
                self.find_contexts()
                self.remember(pixel.at, self.around[0])

    def kept_cells(self) -> set[tuple[int, int]]:
        height, width = self.shape
        known = np.array(self.colours[: self.first], np.uint64).reshape(self.shape)
        kinds: dict[tuple[int, int], int] = defaultdict(lambda: PLAIN)
        tallies: dict[object, list[int]] = defaultdict(lambda: [0, 0])
        for j, i in np.ndindex(ceil_div(height, 8), ceil_div(width, 8)):
            if np.ptp(known[8 * j : 8 * j + 8, 8 * i : 8 * i + 8]):
                context = j % 2, i % 2, kinds[j, i - 1], kinds[j - 1, i], kinds[j - 1, i + 1] == CHANGED
                kinds[j, i] = KEPT if self.coder.tally(tallies[context]) else CHANGED
        return {cell for cell, kind in kinds.items() if kind == KEPT}

    def decode(self) -> Array:
        height, width = self.shape
        same, same_row, kept = 0, [[0, 0], [0, 0]], set()
        if self.first:
            self.study_reference()
            kept = self.kept_cells()
        for y in range(height):
            same = self.coder.tally(same_row[same]) if y else 0
            for x in range(width):
                if same:
                    self.store(y * width + x, self.colours[self.first + (y - 1) * width + x])
                elif (y // 8, x // 8) in kept:
                    self.store(y * width + x, self.colours[y * width + x])
                    self.distances[x] = self.distance = self.first
                else:
                    self.store(y * width + x, self.colour(Pixel(y, x, self.shape)))
                    self.distances[x] = self.distance
        return array([self.samples(colour) for colour in self.colours[self.first :]]).reshape(
            height, width, -1
        )

    def samples(self, colour: int) -> list[int]:
        return [(colour >> 16 * c) % 65536 for c in range(self.channels)]

    def store(self, at: int, colour: int) -> None:
        self.colours[self.first + at] = colour
        for c, value in enumerate(self.samples(colour)):
            self.smooth.channels[c].excess[at] = 64 * value - self.smooth.guide(at, c)

    def has(self, source: int, colour: int) -> bool:
        return source >= 0 and self.colours[source] == colour

    def colour(self, pixel: Pixel) -> int:
        self.around, self.asked = [self.colours[self.first + place] for place in pixel.near], []
        if (colour := self.fast_way(pixel)) is not None:
            return colour
        self.coder.work += 1
        self.find_sources(pixel)
        if (colour := self.offers()) is None:
            colour = self.spell(pixel)
        self.learn(self.first + pixel.at, colour)
        return colour

    def fast_way(self, pixel: Pixel) -> int | None:
        if (at := self.first + pixel.at) < self.distance:
            return None
        copy, above = self.colours[at - self.distance], self.distances[pixel.x]
        flat = self.around[1:5] == [copy] * 4
        if (flat or self.streak >= 256) and self.has(at - above, copy):
            signs = (above == self.distance, self.streak > 8, self.around[6] == copy, self.around[10] == copy)
            if self.coder.tally(self.sure[flat][dot(signs, (1, 2, 4, 8))]):
                return copy
            self.asked.append(copy)
        return None

    def find_contexts(self) -> None:
        hashes = list(accumulate(self.around[1:25], hashed, initial=0))
        self.contexts = [hashes[n] for n in (1, 2, 4, 6, 12, 24)]

    def find_sources(self, pixel: Pixel) -> None:
        self.find_contexts()
        at, seen = self.first + pixel.at, []
        for context in self.contexts:
            sighted, place = self.sightings.get(context >> (32 - self.bits), (context, -1))
            seen.append(place if sighted == context else -1)
        if self.first and self.around[1:25] == [self.colours[place] for place in pixel.near[1:25]]:
            seen[5] = pixel.at
        self.longest = max((o + 1 for o in range(6) if seen[o] >= 0), default=0)
        self.sources = [seen[5], seen[4], at - self.distance, at - self.distances[pixel.x]]
        self.sources += [seen[3], seen[2], seen[1], seen[0], *(self.first + pixel.near[n] for n in (1, 2, 4))]

    def offers(self) -> int | None:
        colours = (self.colours[source] for source in self.sources if source >= 0)
        taken = next((colour for colour in colours if self.offer(colour, min(len(self.asked), 3))), None)
        self.history = (4 * self.history + (3 if taken is None else min(len(self.asked) - 1, 2))) % 16
        return taken

    def offer(self, colour: int, turn: int) -> int:
        if colour in self.asked:
            return 0
        self.asked.append(colour)
        votes = sum(self.has(source, colour) << i for i, source in enumerate(self.sources))
        alike = sum((self.around[1 + i] == colour) << i for i in range(12))
        keys = [hashed((self.contexts[o] + (turn > 0)) % 2**32, colour) for o in (0, 2, 5)]
        keys += [hashed(turn, colour), hashed(8 + turn, 8 * votes + self.longest), hashed(16 + turn, alike)]
        keys += [hashed(24 + turn, 256 * (log(self.streak + 1) >> 9) + 16 * self.history + votes % 16)]
        slots = [key >> (31 - self.bits) for key in keys]
        leans = [self.counters[slot][0] for slot in slots]
        inputs = [log(32768 + lean) - log(32768 - lean) for lean in leans]
        b = self.coder.mix(self.mixers[turn][self.longest], [*inputs, 256])
        for slot in slots:
            lean, count = self.counters[slot]
            lean += quot(2 * ((32767 if b else -32767) - lean), 2 * count + 3)
            self.counters[slot] = lean, min(count + 1, 60)
        return b

    def recent_list(self, colour: int, k: int) -> list[int]:
        return self.recent[hashed(k, colour % 2 ** (16 * k)) >> (34 - self.bits)]

    def spell(self, pixel: Pixel) -> int:
        colour = 0
        for c in range(self.channels):
            for i, entry in enumerate(self.recent_list(colour, c) if c else []):
                if entry % 2 ** (16 * c) == colour and self.offer(entry, 4 + i):
                    return entry
            colour += self.smooth.sample(pixel, c) << 16 * c
        return colour

    def learn(self, at: int, colour: int) -> None:
        self.streak = self.streak + 1 if self.has(self.sources[2], colour) else 0
        sources = (self.sources[i] for i in (2, 3, 0, 1, 4, 5))
        self.distance = next((at - source for source in sources if self.has(source, colour)), self.distance)
        self.remember(at, colour)

    def remember(self, at: int, colour: int) -> None:
        for context in self.contexts:
            self.sightings[context >> (32 - self.bits)] = context, at
        for k in range(1, self.channels):
            entries = self.recent_list(colour, k)
            entries[:] = [colour, *(entry for entry in entries if entry != colour)][:4]
