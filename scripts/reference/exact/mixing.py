"""Bits whose chance is mixed from several counters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scripts.reference.conventions import clamp
from scripts.reference.range_decoder import RangeDecoder, power


def dot(a: Iterable[int], b: Iterable[int]) -> int:
    return sum(x * y for x, y in zip(a, b, strict=True))


def squash(t: int) -> int:
    a = 2**24 // (256 + power(abs(t) + 2048))
    return a if t < 0 else 65536 - a


@dataclass
class Mixer:
    weights: list[int]
    uses: int = 0


class MixingDecoder(RangeDecoder):
    work = 0

    def mix(self, mixer: Mixer, inputs: Sequence[int]) -> int:
        p = squash(clamp(dot((w >> 8 for w in mixer.weights), inputs) >> 12, -4095, 4095))
        b = self.bit(p)
        e = (65536 * b - p) * (1280 - mixer.uses) >> 10
        mixer.uses = min(mixer.uses + 1, 1152)
        for i, value in enumerate(inputs):
            mixer.weights[i] = clamp(mixer.weights[i] + (e * value >> 10), -(2**22), 2**22)
        return b
