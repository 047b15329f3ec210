"""What version 2 of `trellis` adds: its tables, its gains and its colours."""

import numpy as np

from scripts.reference.conventions import Array, array, need, sat, wrap
from scripts.reference.range_decoder import log
from scripts.reference.vqb import Tables

GAINED_LEVELS = 4
SHARES = array([[722965, -10789], [-213264, -10789], [-239786, 127528]])
MIXTURES = array([[5033166, 1308656], [3858761, 1308656], [4083951, 9257871]])


def smooth(a: Array, b: Array, c: Array) -> Array:
    return array((((a + c + 1) >> 1) + b + 1) >> 1)


def amplify(x: int, e: Array) -> Array:
    f = e % 256
    return array(x * (4096 + (f * (688384 + 1407 * f) >> 16)) >> (12 - (e >> 8)))


def cube(total: Array) -> Array:
    g = wrap(total).clip(0, 2**25 - 1)
    return array(((g * g >> 24) * g >> 24) - 63637)


def root(i: Array) -> Array:
    too_small = 0 * i
    for bit in reversed(range(25)):
        too_small += (cube(too_small + 2**bit) < i * 2**11) << bit
    return too_small + 1


def response(v: Array) -> Array:
    below, above = root(v >> 11), root((v >> 11) + 1)
    return array(below + ((above - below) * (v % 2**11) >> 11))


class Eye:
    def __init__(self, tables: Tables) -> None:
        self.curve = tables.get("curve", "u16", (1025,))
        need(self.curve[0] == 0 and self.curve[-1] == 32768 and (np.diff(self.curve) > 0).all(), "bad curve")
        self.weights = tables.get("band_weights", "i16", (7, 3, 3, 3))
        self.floor, self.ceiling = tables.get("contrast_range", "u16", (2,), 1, 32767).tolist()

    def steps(self, q: int, level: int, log_step: int) -> Array:
        """By channel and subband."""
        offset, by_step, _ = np.moveaxis(self.weights[min(level, 6)], 2, 0)
        return amplify(q, (offset + (by_step * log_step >> 7)).clip(-2048, 2048))

    def deviation(self, low: Array) -> Array:
        """The contrast before it is blurred."""
        v = np.pad((low >> 10).clip(0, 32767), 1, mode="edge")

        def around(planes: list[Array]) -> Array:
            return smooth(*(smooth(*planes[row : row + 3]) for row in (0, 3, 6)))

        nine = [v[y : y + low.shape[0], x : x + low.shape[1]] for y in range(3) for x in range(3)]
        centre = around(nine)
        spread = np.minimum(around([abs(each - centre) for each in nine]), self.ceiling)
        return array(np.frompyfunc(log, 1, 1)(spread + self.floor) - log(self.floor))

    def exponents(self, contrast: Array, level: int, c: int, s: int) -> Array:
        return array((self.weights[level, c, s, 2] * contrast >> 8).clip(-768, 768))

    def detail(self, detail: Array, contrast: Array, level: int, c: int) -> Array:
        return sat((detail * amplify(4096, -self.exponents(contrast, level, c, 0)) + 2048) >> 12)

    def coefficients(self, coded: Array, contrast: Array, level: int, c: int, s: int) -> Array:
        gain = amplify(4096, self.exponents(contrast, level, c, s))
        return array((coded.clip(-(2**27), 2**27) * gain + 2048) >> 12)

    def samples(self, planes: Array, peak: int) -> Array:
        if len(planes) == 1:
            light = cube(planes[0])[..., None]
        else:
            y, x, b = planes
            long, middle, short = cube(y + x), cube(y - x), cube(y + b)
            light = middle[..., None] + (np.dstack([long - middle, short - middle]) @ SHARES.T >> 16)
        knot, rest = np.divmod(light.clip(0, 2**24 - 1), 2**14)
        level = self.curve[knot] * 2**14 + (self.curve[knot + 1] - self.curve[knot]) * rest
        return array((level * peak + 2**28) >> 29)

    def planes(self, samples: Array, peak: int) -> Array:
        t = np.moveaxis(samples, 2, 0) * 2**29 // peak
        i = np.searchsorted(self.curve[1:] * 2**14, t)
        light = i * 2**14 + (t - self.curve[i] * 2**14) // (self.curve[i + 1] - self.curve[i])
        if len(light) == 1:
            return response(light)
        r, g, b = light
        long, middle, short = (response(g + (red * (r - g) + blue * (b - g) >> 24)) for red, blue in MIXTURES)
        y = (long + middle) >> 1
        return np.stack([y, (long - middle) >> 1, short - y])
