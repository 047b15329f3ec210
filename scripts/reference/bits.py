"""Bits and Huffman codes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scripts.reference.conventions import Array, Invalid, array, ceil_div, need

Code = dict[str, int]  # symbols by their bits


def width(alphabet: int) -> int:
    return (alphabet - 1).bit_length()


def huffman(lengths: Sequence[int]) -> Code:
    used = sorted((length, symbol) for symbol, length in enumerate(lengths) if length)
    if len(used) == 1:
        need(used[0][0] == 1, "a lone symbol's length is not 1")
        return {"": used[0][1]}
    need(sum(2**24 >> length for length, _ in used) == 2**24, "a Huffman code is not complete")
    code: Code = {}
    bits, previous = -1, used[0][0]
    for length, symbol in used:
        bits, previous = (bits + 1) << (length - previous), length
        code[f"{bits:0{length}b}"] = symbol
    return code


class Bits:
    """Reads bit fields one after another."""

    def __init__(self, data: bytes) -> None:
        self.digits = "".join(f"{byte:08b}" for byte in data)
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.digits) - self.at

    def take(self, n: int) -> str:
        need(n <= self.left, "a layer ends early")
        self.at += n
        return self.digits[self.at - n : self.at]

    def end(self) -> None:
        need(self.left < 8 and not self.u(self.left), "a layer has bits left over")

    def u(self, n: int) -> int:
        return int("0" + self.take(n), 2)

    def zeros(self) -> int:
        z = 0
        while not self.u(1):
            z += 1
        return z

    def golomb(self, z: int, k: int) -> int:
        need(
            (value := (((1 << z) - 1) << k) + self.u(z + k)) < 2**31 and z + k <= 31, "a number is too large"
        )
        return value

    def number(self, most: int = 2**31) -> int:
        need((value := self.golomb(self.zeros(), 0)) <= most, f"{value} is more than {most}")
        return value

    def numbers(self, n: int) -> list[int]:
        k = self.u(4) if n else 0
        prefixes = [self.zeros() for _ in range(n)]
        return [self.golomb(z, k) for z in prefixes]

    def symbol(self, code: Code) -> int:
        bits = ""
        while bits not in code:
            bits += self.take(1)
        return code[bits]

    def table(self, alphabet: int) -> Code:
        if not (r := self.number()):
            return {"": self.u(width(alphabet))}
        used: list[int] = []
        for gap, run in zip(self.numbers(r), self.numbers(r), strict=True):
            start = used[-1] + 2 + gap if used else gap
            need(start + run < alphabet, "a table has too many symbols")
            used += range(start, start + run + 1)
        shortest = self.u(5) + 1
        spread = self.number(24 - shortest)
        inner = huffman([self.u(3) for _ in range(spread + 1)]) if spread else {"": 0}
        lengths = [0] * alphabet
        for symbol in used:
            lengths[symbol] = shortest + self.symbol(inner)
        return huffman(lengths)

    def indices(self, n: int, alphabet: int, trained: Code | None = None) -> Array:
        if not n or not (way := self.u(2)):
            values = [self.u(width(alphabet)) for _ in range(n)]
        elif code := self.table(alphabet) if way == 2 else trained if way == 1 else None:
            values = [self.symbol(code) for _ in range(n)]
        else:
            raise Invalid(f"indices cannot be coded in way {way} here")
        need(all(value < alphabet for value in values), "an index is out of range")
        return array(values)

    def flags(self, n: int) -> NDArray[np.bool]:
        if (way := self.u(2)) < 3:
            return np.array([self.u(1) if way == 2 else way for _ in range(n)], bool)
        first, changes = self.u(1), self.number()
        a, b = self.numbers(ceil_div(changes, 2)), self.numbers(changes // 2)
        runs = [(b if i % 2 else a)[i // 2] + 1 for i in range(changes)]
        need(sum(runs) < n, "the runs are too long")
        return np.array([(first + i) % 2 for i in range(changes + 1)], bool).repeat([*runs, n - sum(runs)])
