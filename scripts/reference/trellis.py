"""The scheme `trellis`."""

from itertools import accumulate, pairwise, product

import numpy as np

from scripts.reference.conventions import (
    Array,
    Bytes,
    Shape,
    array,
    at_scale,
    ceil_div,
    clamp,
    need,
    sat,
    unfold,
    wrap,
    zeros,
)
from scripts.reference.eye import GAINED_LEVELS, Eye
from scripts.reference.range_decoder import RangeDecoder, log
from scripts.reference.scheme import Coded
from scripts.reference.trust import decode_trust, subbands_by_level
from scripts.reference.vqb import Tables
from scripts.reference.wavelet import subband_shapes, synthesise

PARENT, PARENT_NEAR, FAMILY, TEXTURE, WIDE = range(5)
DETAIL, VALUE, MAGNITUDE, NEAR = 5, 6, 9, 12  # of channel 0; a later channel's are 10 further on
PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))
REACH = 4  # of a tap
PAIRS = 32
BUSY = 3


class Predictor:
    def __init__(self, tables: Tables, c: int, tier: int) -> None:
        sizes: list[int] = tables.get(f"sizes.{c}.{tier}", "i16", (None,), 16, 176).tolist()
        need(4 <= len(sizes) <= 9 and not any(size % 16 for size in sizes), "bad sizes")
        signed, unsigned, filters, *outputs = sizes
        need(unsigned + filters <= 176 and outputs[-1] <= filters, "bad sizes")
        taps = tables.get(f"taps.{c}.{tier}", "i8", (12, signed + unsigned - 3 + PAIRS, 3))
        self.signed_taps, self.unsigned_taps, self.pairs = np.split(taps, [signed, -PAIRS], axis=1)
        self.activity = tables.get(f"activity.{c}.{tier}", "u8", (12, unsigned - 3))
        need((self.activity.sum(axis=1) <= 256).all(), "bad activity")

        shapes = [(filters, signed)]
        for inputs, count in pairwise([filters + unsigned, *outputs]):
            shapes += [(count, inputs), (1, count)]
        ends = list(accumulate(rows * columns for rows, columns in shapes))
        parts = np.split(tables.get(f"weights.{c}.{tier}", "i16", (12, ends[-1])), ends[:-1], axis=1)
        self.filters, *rest = (part.reshape(12, *shape) for part, shape in zip(parts, shapes, strict=True))
        self.layers = list(zip(rest[0::2], rest[1::2], strict=True))

        pairs = self.pairs[:, : PAIRS if c else 0]
        used = np.concatenate([self.signed_taps[:, : signed - c], self.unsigned_taps, pairs], axis=1)
        need((abs(used[..., 1:]) <= REACH).all(), "a tap reaches too far")
        need(((used[..., 0] >= 0) & (used[..., 0] < 15 + 10 * c)).all(), "a tap reads a later plane")
        need((pairs[..., 0] >= 5 + 10 * c).all(), "a pair reads another channel")


class TrellisCodebook:
    def __init__(self, tables: Tables) -> None:
        self.predictors: dict[tuple[int, int], Predictor] = {}
        for c, tier in product(range(3), range(4)):
            own = tier == 0 or f"sizes.{c}.{tier}" in tables.by_name
            self.predictors[c, tier] = Predictor(tables, c, tier) if own else self.predictors[c, tier - 1]
        sums = tables.get("frequencies", "u16", (390, 2, 24), 1).cumsum(axis=2)
        self.sums: list[list[list[int]]] = sums.tolist()
        self.offsets: list[list[list[int]]] = tables.get("offsets", "i8", (390, 2, 3), -15, 15).tolist()
        self.shifts: list[int] = tables.get("shifts", "u8", (390,), 0, 16).tolist()
        self.doubts: list[int] = tables.get("doubts", "i16", (390,), 0).tolist()
        self.quiet_limits = tables.get("quiet_limits", "u16", (4, 3, 3))
        self.run_chances = tables.get("run_chances", "u16", (4, 2, 3, 16), 1)
        self.steps: list[int] = tables.get("steps", "u16", (4,), 64, 256).tolist()
        self.eye = Eye(tables) if tables.version == 2 else None
        tables.get("prices", "u16", (4, 5), 1, 4095)
        need((sums[..., -1] == 65536).all(), "bad frequencies")
        need((np.diff(self.quiet_limits) >= 0).all(), "bad quiet_limits")


def strip_rows(low_shape: Shape) -> list[range]:
    h, w = low_shape
    n = min(h // 64, ceil_div(h * w, 65536))
    n = max(n - n % 2, 1)
    starts = [h * i // n // 2 * 2 for i in range(n)]
    return [range(start, end) for start, end in pairwise([*starts, h])]


def read_streams(layer: Bytes, count: int) -> list[bytes]:
    streams = [layer.counted() if layer.left else b"" for _ in range(count - 1)]
    streams += [layer.rest()] if count else []
    layer.end()
    return streams


def trellis(coded: Coded, scale: int) -> Array:
    book = TrellisCodebook(coded.tables)
    levels = (max(coded.shape) - 1).bit_length()
    f = max((s for s in range(levels) if max(at_scale(coded.shape, s)) >= 12), default=0)
    need(coded.scales == list(range(f, -1, -1))[: len(coded.scales)], "the plan is not trellis's")

    first = Bytes(coded.layers[0])
    need(5120 <= (code := first.unsigned(2)) <= 30719, "the step is out of range")
    quaternion = (
        np.frombuffer(first.take(4), np.int8).tolist() if coded.channels == 3 and not book.eye else None
    )
    pixel = unfold(array([first.varint() for _ in range(coded.channels)]))
    span = 32768 if book.eye else coded.peak + 1
    need((abs(pixel) <= 32 * span).all(), "the pixel is out of range")
    coarse_streams = read_streams(first, levels - f)

    unit = 2**24 // span
    planes = shown = (pixel * unit >> 2).reshape(-1, 1, 1)
    magnitudes, trust = zeros(coded.channels, 3, 1, 1), array([[4]])
    known = None
    if coded.reference is not None and book.eye:
        known = subbands_by_level(book.eye.planes(coded.reference, coded.peak))
    elif coded.reference is not None:
        known = subbands_by_level(trellis_planes(coded.reference, quaternion, unit, coded.peak))
    for number in reversed(range(scale, levels)):
        level = Level(book, code, number, at_scale(coded.shape, number), planes, shown[0], magnitudes)
        strips, has_layer = strip_rows(level.low_shape), number >= coded.scales[-1]
        if number >= f:
            streams = [coarse_streams[levels - 1 - number]]
        else:
            streams = read_streams(Bytes(coded.layers[f - number] if has_layer else b""), len(strips))
        trust = children_of(trust, level.low_shape) * has_layer
        for rows, stream in zip(strips, streams, strict=True):
            if stream:
                strip = Strip(level, rows, stream)
                if known:
                    decode_trust(strip.coder, trust[strip.rows])
                strip.decode()
        planes, magnitudes = level.synthesise(planes, level.coefficients), level.magnitudes
        shown = (
            level.synthesise(shown, wrap(level.coefficients + trust * (known[number] >> 2)))
            if known
            else planes
        )
    if book.eye:
        return book.eye.samples(shown, coded.peak)
    return trellis_samples(shown, quaternion, unit, coded.peak)


def children_of(parents: Array, shape: Shape) -> Array:
    return parents[..., np.arange(shape[0]) >> 1, :][..., np.arange(shape[1]) >> 1]


def rotation(quaternion: list[int] | None) -> tuple[Array, int]:
    if quaternion is None:
        return array([[1]]), 1
    w, x, y, z = quaternion
    need(norm := w * w + x * x + y * y + z * z, "the quaternion is 0")
    return array([
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]), norm  # fmt: skip


def trellis_planes(samples: Array, quaternion: list[int] | None, unit: int, peak: int) -> Array:
    (r, norm), n = rotation(quaternion), 14 if peak > 255 else 6
    m = (2 ** (n + 1) * unit * r + norm) // (2 * norm)
    return array(np.moveaxis((2 ** (n - 1) + samples @ m.T) >> n, 2, 0))


def trellis_samples(planes: Array, quaternion: list[int] | None, unit: int, peak: int) -> Array:
    r, norm = rotation(quaternion)
    p = np.moveaxis(planes, 0, 2)
    if peak > 255:
        m = (2**39 * r + unit * norm) // (2 * unit * norm)
        return ((2**37 + p @ m) >> 38).clip(0, peak)
    m = (2**31 * r + unit * norm) // (2 * unit * norm)
    sixteenths = sum((p[..., a, None] >> 10).clip(-32768, 32767) * m[a] >> 16 for a in range(len(m)))
    return array((8 + len(m) // 2 + sixteenths) >> 4).clip(0, peak)


class Level:
    """What the strips of a level share. The coefficients are channel × subband × h × w."""

    def __init__(
        self,
        book: TrellisCodebook,
        code: int,
        number: int,
        shape: Shape,
        low: Array,
        lightness: Array,
        coarser: Array,
    ) -> None:
        self.book, self.number, self.shape, self.low = book, number, shape, low
        self.lightness = lightness
        self.low_shape = h, w = at_scale(shape, 1)
        step = (1024 + code % 1024) << (code >> 10) >> 10
        self.tier = min(number, 3)
        self.log_step = clamp((code >> 3) - 2560, -512, 384)
        q = step * book.steps[self.tier] >> (8 + number)
        steps = book.eye.steps(q, number, self.log_step) if book.eye else np.full((3, 3), q)
        self.q: list[list[int]] = steps.clip(32, 2**30).tolist()
        self.eye = book.eye if number < GAINED_LEVELS else None
        self.parents = children_of(coarser, self.low_shape)
        self.coefficients = zeros(len(low), 3, h, w)
        self.magnitudes = zeros(len(low), 3, h, w)

    def detail(self, c: int) -> Array:
        padded = np.pad(self.low[c], 1, mode="edge")
        down = padded[:-2] + 2 * padded[1:-1] + padded[2:]
        around = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
        k = max(self.q[c][0].bit_length() - 7, 0)
        g = (32 << (16 + k)) // self.q[c][0]
        limit = 32767 * 65536 // g
        sharpened = (wrap(16 * self.low[c] - around) >> (3 + k)).clip(-limit, limit)
        return array((sharpened * g + 32768) >> 16)

    def synthesise(self, lows: Array, coefficients: Array) -> Array:
        planes = []
        for low, padded in zip(lows, coefficients, strict=True):
            subbands = [padded[s, :h, :w] for s, (h, w) in enumerate(subband_shapes(self.shape))]
            planes.append(synthesise(low, subbands, self.shape, low_boost=2))
        return np.stack(planes)


def mean(a: Array, b: Array) -> Array:
    return (a + b + 1) >> 1


def blur(plane: Array, gap: int) -> Array:
    for _ in ("down the columns", "along the rows"):
        padded = np.pad(plane, ((gap, gap), (0, 0)))
        plane = mean(mean(padded[: -2 * gap], padded[2 * gap :]), plane).T
    return plane


def network_layer(inputs: Array, weights: Array, biases: Array | int) -> Array:
    # These sums stay under 2^38, so floating point gives them exactly, and far faster.
    sums = (inputs.astype(np.float64) @ weights.T.astype(np.float64)).astype(np.int64)
    return sat(wrap(sums + 4096 * biases + 2048) >> 12)


class Strip:
    def __init__(self, level: Level, rows: range, stream: bytes) -> None:
        self.level, self.book = level, level.book
        self.rows = slice(rows.start, rows.stop)
        self.coder = RangeDecoder(stream)
        self.padded = zeros(35, len(rows) + 2 * REACH, level.low_shape[1] + 2 * REACH)
        self.planes = self.padded[:, REACH:-REACH, REACH:-REACH]
        if level.eye:
            self.contrast = blur(blur(level.eye.deviation(level.lightness)[self.rows], 1), 1)
        self.chances: list[list[list[int]]] = self.book.run_chances[level.tier].tolist()

    def index(self, class_: int, quantiser: int) -> int:
        high = self.coder.symbol(self.book.sums[class_][quantiser])
        if high == 23:
            n = 0
            while n < 24 and self.coder.plain(1):
                n += 1
            high += 2**n - 1 + self.coder.plain(n)
        shift = self.book.shifts[class_]
        return min(high << shift | self.coder.plain(shift), 2**23)

    def point(self, class_: int, quantiser: int, k: int) -> int:
        offset = self.book.offsets[class_][quantiser][k - 1] if 1 <= k <= 3 else 0
        return 16 * max(2 * k - quantiser, 0) + offset

    def decode(self) -> None:
        for c in range(len(self.level.low)):
            first = True
            for s in range(3):
                if self.coder.bit(32768 if self.level.number < 2 else 61440):
                    if first:
                        self.start_channel(c)
                    first = False
                    self.decode_subband(c, s)

    def start_channel(self, c: int) -> None:
        parents = self.level.parents[c, :, self.rows]
        detail = self.level.detail(c)[self.rows]
        if self.level.eye:
            detail = self.level.eye.detail(detail, self.contrast, self.level.number, c)
        self.planes[DETAIL + 10 * c] = detail
        self.planes[TEXTURE] = blur(abs(detail), 1)
        self.planes[FAMILY] = blur(mean(mean(parents[0], parents[1]), parents[2]), 2)

    def decode_subband(self, c: int, s: int) -> None:
        planes, near = self.planes, NEAR + 10 * c
        planes[WIDE] = blur(mean(planes[near], planes[near + s - 1]), 2) if s else 0
        planes[PARENT] = self.level.parents[c, s, self.rows]
        planes[PARENT_NEAR] = blur(planes[PARENT], 2)
        for phase in range(4):
            self.decode_pass(c, s, phase)
        self.level.magnitudes[c, s, self.rows] = magnitudes = planes[MAGNITUDE + 10 * c + s]
        planes[near + s] = blur(magnitudes, 1)

    def read_taps(self, taps: Array, y: Array, x: Array) -> Array:
        """Coefficients × taps."""
        plane, dy, dx = taps.T
        return array(self.padded[plane, y[:, None] + dy + REACH, x[:, None] + dx + REACH])

    def decode_pass(self, c: int, s: int, phase: int) -> None:
        predictor, number = self.book.predictors[c, self.level.tier], 4 * s + phase
        height, width = subband_shapes(self.level.shape)[s]
        rows = min(self.rows.stop, height) - self.rows.start
        places = product(range(PHASES[phase][0], rows, 2), range(PHASES[phase][1], width, 2))
        y, x = array(list(places)).reshape(-1, 2).T
        unsigned = self.read_taps(predictor.unsigned_taps[number], y, x)
        activity = np.minimum(unsigned, 255) @ predictor.activity[number] % 65536
        kinds = (activity[:, None] > self.book.quiet_limits[self.level.tier, c]).sum(axis=1)

        found = zeros(len(y), 2)  # a value and a magnitude for each coefficient
        busy = kinds == BUSY
        signed = self.signed_inputs(predictor, c, number, y[busy], x[busy])
        found[busy] = self.read_busy(*self.predict(predictor, number, signed, unsigned[busy]))
        for kind in range(BUSY):
            found[kinds == kind] = self.read_quiet(c, kind, int((kinds == kind).sum()))

        values, magnitudes = found.T
        coefficients = ((values * self.level.q[c][s] + 16) >> 5).clip(-(2**28), 2**28)
        if self.level.eye:
            coefficients = self.level.eye.coefficients(
                coefficients, self.contrast[y, x], self.level.number, c, s
            )
        self.level.coefficients[c, s, y + self.rows.start, x] = coefficients
        self.planes[VALUE + 10 * c + s, y, x] = sat(values)
        self.planes[MAGNITUDE + 10 * c + s, y, x] = np.minimum(magnitudes, 32767)

    def read_busy(self, predictions: Array, classes: Array) -> Array:
        found = []
        state = 0
        for prediction, class_ in zip(predictions.tolist(), classes.tolist(), strict=True):
            k = self.index(class_, state % 2)
            size = self.point(class_, state % 2, k)
            value = prediction - size if k and self.coder.plain(1) else prediction + size
            found.append((value, self.book.doubts[class_] + 2 * size))
            state = (state >> 1) ^ (33 * (state % 2)) ^ (10 * (k % 2))
        return array(found).reshape(-1, 2)

    def read_quiet(self, c: int, kind: int, count: int) -> Array:
        found = zeros(count, 2)
        chances = self.chances[min(c, 1)][kind]
        class_ = 384 + 3 * min(c, 1) + kind
        at, reach = 0, 1
        while at < count:
            span = min(reach, count - at)
            n = (span - 1).bit_length()
            if self.coder.bit(chances[n]):
                chances[n] += (65535 - chances[n]) >> 5
                at += min(self.coder.plain(n), span - 1)
                size = self.point(class_, 0, 1 + self.index(class_, 0))
                found[at] = -size if self.coder.plain(1) else size, self.book.doubts[class_] + 2 * size
                at, reach = at + 1, 1
            else:
                chances[n] -= chances[n] >> 5
                at, reach = at + span, min(2 * reach, 32768)
        return found

    def signed_inputs(self, predictor: Predictor, c: int, number: int, y: Array, x: Array) -> Array:
        s, taps, pairs = number // 4, predictor.signed_taps[number], predictor.pairs[number]
        inputs = [self.read_taps(taps[: len(taps) - c], y, x)]
        for e in reversed(range(c)):
            own = self.read_taps(pairs, y, x).clip(-4095, 4095)
            other = self.read_taps(pairs - (10 * (c - e), 0, 0), y, x).clip(-4095, 4095)
            dividend = (own * other).sum(axis=1) * self.planes[VALUE + 10 * e + s, y, x]
            inputs.append(sat(np.sign(dividend) * (abs(dividend) // (4096 + (other * other).sum(axis=1)))))
        return np.column_stack(inputs)

    def predict(
        self, predictor: Predictor, number: int, signed: Array, unsigned: Array
    ) -> tuple[Array, Array]:
        """The predictions and classes of a pass's busy coefficients."""
        total = 64 + abs(signed).sum(axis=1) + abs(unsigned).sum(axis=1)
        signed, unsigned = ((x * (2**29 // total[:, None]) + 2**14) >> 15 for x in (signed, unsigned))
        loudness = array([log(value) for value in total.tolist()])
        last_three = (
            (loudness - 2560).clip(-1024, 1536) >> 1,
            np.full_like(total, 512 >> min(self.level.number, 9)),
            np.full_like(total, self.level.log_step),
        )
        responses = network_layer(signed, predictor.filters[number], 0)
        inputs = np.column_stack([abs(responses), unsigned, *last_three])
        for weights, biases in predictor.layers:
            out = network_layer(inputs, weights[number], biases[number])
            inputs = np.maximum(out, 0)
        gates, shape, spread = out[:, :-2], out[:, -2], out[:, -1]
        blend = wrap((gates * responses[:, : gates.shape[1]]).sum(axis=1))
        classes = 4 * ((loudness + spread - 1536) * 6 >> 8).clip(0, 95) + ((shape >> 8) + 2).clip(0, 3)
        return sat((blend * total + 2**21) >> 22), classes
