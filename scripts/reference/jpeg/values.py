"""The networks, and the decoding of a component's values by what they predict."""

from collections import defaultdict

import numpy as np

from scripts.reference.conventions import Array, array, clamp, need, sat, wrap
from scripts.reference.exact.mixing import squash
from scripts.reference.jpeg.context import HERE, ROWS, STARTS, Context, dequantised
from scripts.reference.range_decoder import RangeDecoder, log
from scripts.reference.vqb import Tables


class Network:
    def __init__(self, sizes: list[int], record: Array) -> None:
        signed, unsigned, direct, filters, pools, *hidden = sizes
        shapes: list[tuple[int, ...]] = [
            (signed,),
            (unsigned,),
            (direct,),
            (filters, signed),
            (pools, unsigned),
        ]
        for inputs, outputs in zip([filters + pools + direct, *hidden], [*hidden, filters], strict=True):
            shapes += [(outputs, inputs), (outputs, 1)]
        *starts, end = np.cumsum([np.prod(shape) for shape in shapes])
        need(len(record) == end and filters + pools + direct <= 128, "a network has the wrong size")
        parts = [part.reshape(shape) for part, shape in zip(np.split(record, starts), shapes, strict=True)]
        self.signed, self.unsigned, self.direct, self.filters, self.pools, *self.layers = parts
        need(all(0 <= tap < ROWS for taps in parts[:3] for tap in taps), "a tap is out of range")

    def predict(self, rows: Array, step: int) -> list[list[int]]:
        """Each lane's mean, scale and shape."""
        responses = dense(self.filters, rows[self.signed], 0, -32767)
        pools = dense(self.pools, abs(rows[self.unsigned]), 0, 0)
        magnitudes = (np.vstack([abs(responses), pools]) + 2 * step).tolist()
        features = 2 * (array([[log(each) for each in row] for row in magnitudes]) - log(16 * step))
        values = np.vstack([features, rows[self.direct]])
        for weights, biases, least in zip(self.layers[::2], self.layers[1::2], (0, 0, -32767), strict=True):
            values = dense(weights, values, biases, least)
        means = wrap((values[:-2] * responses[:-2]).sum(axis=0))
        return list(np.stack([means, values[-2] + features[len(responses)], values[-1]], axis=1).tolist())


def dense(weights: Array, inputs: Array, biases: Array | int, least: int) -> Array:
    return array(np.clip(wrap(weights @ inputs + 4096 * biases + 2048) >> 12, least, 32767))


class ComponentDecoder:
    def __init__(self, decoder: RangeDecoder, context: Context, tables: Tables, name: str) -> None:
        self.decoder, self.context = decoder, context
        sizes = tables.get(f"{name}.sizes", "i16", (7,), 4, 128).tolist()
        need(not any(size % 4 for size in sizes), "a size is no multiple of 4")
        self.networks = [
            Network(sizes, record) for record in tables.get(f"{name}.networks", "i16", (64, None))
        ]
        self.logits = tables.get("logits", "i16", (48, 12, 17, 24))
        self.biases: defaultdict[object, list[int]] = defaultdict(lambda: [0, 0])
        self.counters: defaultdict[object, list[int]] = defaultdict(lambda: [0, 0])
        self.reach = 0

    def decode(self, details: bool) -> None:
        context = self.context
        for move in range(context.moves):
            context.move_to(move)
            if details:
                context.see_details()
            if context.busy:
                (self.details if details else self.means)()

    def means(self) -> None:
        context = self.context
        context.see_means()
        for n, value in self.values(0).items():
            x, y = context.at[n]
            context.planes[0][y, x, 0] = (value + context.reference(0, x, y) + 32768) % 65536 - 32768

    def details(self) -> None:
        context = self.context
        self.reach = next((d for d in range(14, 0, -1) if self.reaches(d)), 0)
        for d in range(1, self.reach + 1):
            context.see_diagonal(d)
            for k in range(STARTS[d], STARTS[d + 1]):
                for n, value in self.values(k).items():
                    x, y = context.at[n]
                    context.planes[0][y, x, k] = sat(array(value))
                    context.rows[HERE + k, n] = dequantised(array(value), context.steps[k])

    def reaches(self, d: int) -> int:
        counter = lean, count = self.counters[self.reach, d]
        bit = self.decoder.bit(32768 + lean)
        distance = (32767 if bit else -32767) - lean
        counter[:] = lean + (1 if bit else -1) * (2 * abs(distance) // (2 * count + 3)), min(count + 1, 60)
        return bit

    def values(self, k: int) -> dict[int, int]:
        step = int(self.context.steps[k])
        predictions = self.networks[k].predict(self.context.rows, step)
        return {n: self.value(k, step, *predictions[n]) for n in self.context.busy}

    def value(self, k: int, step: int, mean: int, scale: int, shape: int) -> int:
        scale = clamp((scale >> 6) + 40, 0, 143)
        low = max(scale - 40, 0) // 8
        scale -= 8 * low
        value, offset = divmod((mean * (2**20 // step) + 2**28 >> 29) + 16 >> low, 32)
        lean = 1 if offset >= 16 else -1
        logits = self.logits[scale, clamp((shape >> 8) + 6, 0, 11), abs(offset - 16)].tolist()

        def bias(kind: str, low: int, value: int) -> list[int]:
            return self.biases[kind, k, min(low, 3), value % 64]

        def ask(node: int, of_value: list[int], sign: int = 1) -> int:
            return self.decide(logits[node], self.biases[scale // 4, node], of_value, sign)

        if not ask(0, bias("stop", low, value)):
            far = 1 - ask(1, bias("up", low, value), lean)
            way = -lean if far else lean
            stops = (j for j in range(1, 12) if ask(2 * j + far, bias("stop", low, value + way * j)))
            value += way * (next(stops, 0) or 12 + self.escape())
        for left in range(low, 0, -1):
            value = 2 * value + self.decide(0, [0], bias("next", left, value))
        return int(wrap(array(value)))

    def decide(self, logit: int, node: list[int], bias: list[int], sign: int = 1) -> int:
        total = (node[0] + sign * bias[0] + 2**31) % 2**32 - 2**31
        p = squash(clamp(logit + (total >> 12), -4095, 4095))
        bit = self.decoder.bit(p)
        node[0] += 65536 * bit - p >> 3
        bias[0] += 8 * sign * (65536 * bit - p) >> (bias[1] // 4).bit_length()
        bias[1] += bias[1] < 256 and bias[1] % 2 != (bit if sign > 0 else 1 - bit)
        return bit

    def escape(self) -> int:
        length = 0
        while length < 24 and self.decoder.plain(1):
            length += 1
        return (1 << length) + self.decoder.plain(length) - 1
