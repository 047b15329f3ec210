"""The range decoder, and its logarithms."""

from collections.abc import Sequence

from scripts.reference.conventions import need


class RangeDecoder:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.range = 2**32 - 1
        self.code = int.from_bytes(data[:4].ljust(4, b"\0"), "big")
        self.bytes_read = 4

    def narrow(self, start: int, end: int) -> None:
        self.code -= start
        self.range = end - start
        while self.range < 1 << 24:
            need(self.bytes_read < len(self.data) + 3, "a range-coded stream ends early")
            byte = self.data[self.bytes_read] if self.bytes_read < len(self.data) else 0
            self.range <<= 8
            self.code = (self.code << 8 | byte) % 2**32
            self.bytes_read += 1

    def bit(self, p: int) -> int:
        split = self.range * p >> 16
        if self.code < split:
            self.narrow(0, split)
            return 1
        self.narrow(split, self.range)
        return 0

    def tally(self, counts: list[int]) -> int:
        b = self.bit(max((2 * counts[1] + 1) * 32768 // (sum(counts) + 1), 1))
        counts[b] += 1
        if min(counts) > 8:
            counts[:] = counts[0] // 2, counts[1] // 2
        return b

    def plain(self, n: int) -> int:
        value = 0
        for _ in range(n):
            value = 2 * value + self.bit(32768)
        return value

    def symbol(self, sums: Sequence[int]) -> int:
        """`sums` are the running sums of the frequencies."""
        s = start = 0
        while self.code >= (end := self.range * sums[s] >> 16) and s < len(sums) - 1:
            s, start = s + 1, end
        self.narrow(start, end)
        return s


def log(value: int) -> int:
    k = value.bit_length() - 1
    return 256 * k + (value << 8 >> k) - 256


def power(logarithm: int) -> int:
    return (256 + logarithm % 256) << (logarithm >> 8) >> 8
