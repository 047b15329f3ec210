"""Bit packing: fixed-width fields and Exp-Golomb numbers, singly or by the array.

Bits fill each byte from its high end, and a field's high bit comes first. `docs/format.md` has the
layouts. The reader trusts nothing: it raises `FormatError` rather than pass the end of its bytes.
"""

from typing import Any

import numpy as np
from bitarray import bitarray
from bitarray.util import count_n, int2ba
from numpy.typing import NDArray

from vqtool.errors import FormatError

Integers = NDArray[np.integer[Any]]

WIDEST = 32
"""Bits in an array's widest field."""
NUMBER_BITS = 31
"""Exp-Golomb numbers are below 2 to this power."""
ORDER_BITS = 4
CHUNK = 1 << 16
"""Fields handled at once, since each bit takes a byte on its way."""


def damaged(cause: str) -> FormatError:
    return FormatError(f"the coded data is damaged: {cause}")


def width_for(alphabet: int) -> int:
    """The fewest bits that tell `alphabet` symbols apart."""
    return max(alphabet - 1, 0).bit_length()


def fold(signed: Integers) -> NDArray[np.int64]:
    """0, −1, 1, −2, 2... as 0, 1, 2, 3, 4..."""
    wide = signed.astype(np.int64)
    return np.where(wide < 0, -2 * wide - 1, 2 * wide)


def unfold(folded: Integers) -> NDArray[np.int64]:
    wide = folded.astype(np.int64)
    return (wide >> 1) ^ -(wide & 1)


def _prefixes(numbers: Integers, order: Integers | int) -> NDArray[np.int64]:
    """The zeros that open each number's Exp-Golomb code."""
    exponents: NDArray[np.int64] = np.frexp((numbers >> order) + 1)[1].astype(np.int64)
    return exponents - 1


def _best_order(numbers: NDArray[np.int64]) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    orders = np.arange(1 << ORDER_BITS)[:, None]
    return int(((2 * _prefixes(values, orders) + orders) * counts).sum(axis=1).argmin())


class BitWriter:
    """Collects fields. `len` is the number of bits so far."""

    def __init__(self) -> None:
        self._bits = bitarray(endian="big")

    def __len__(self) -> int:
        return len(self._bits)

    def write(self, value: int, width: int) -> None:
        """One unsigned field of any width, even 0."""
        if value >> width:
            raise ValueError(f"{value} does not fit in {width} bits")
        if width:
            self._bits += int2ba(int(value), width, "big")

    def write_number(self, number: int) -> None:
        """One number from 0 up, in the Exp-Golomb code of order 0."""
        if not 0 <= number < 1 << NUMBER_BITS:
            raise ValueError(f"{number} has no code")
        self.write(int(number) + 1, 2 * (int(number) + 1).bit_length() - 1)

    def write_flags(self, flags: NDArray[np.bool_]) -> None:
        self._bits.pack(flags.tobytes())

    def write_array(self, values: Integers, widths: Integers | int) -> None:
        """Unsigned fields of 0 to 32 bits, with one width for all or a width for each."""
        values = values.ravel()
        for start in range(0, len(values), CHUNK):
            part = slice(start, start + CHUNK)
            self._write_fields(
                values[part], widths.ravel()[part] if isinstance(widths, np.ndarray) else widths
            )

    def _write_fields(self, values: Integers, widths: Integers | int) -> None:
        widest = int(np.max(widths))
        if widest > WIDEST or (values.astype(np.int64) >> widths).any():
            raise ValueError("a value does not fit in its field")
        size_bytes = 1 if widest <= 8 else 2 if widest <= 16 else 4
        span = 8 * size_bytes
        bits = np.unpackbits(values.astype(f">u{size_bytes}").view(np.uint8))
        if isinstance(widths, np.ndarray):
            low_bits = np.tri(span + 1, span, -1, np.bool_)[:, ::-1]
            self._bits.pack(bits.compress(low_bits.take(widths, axis=0).ravel()).tobytes())
        else:
            self._bits.pack(bits.reshape(-1, span)[:, span - widths :].tobytes())

    def write_numbers(self, numbers: Integers) -> None:
        """Numbers from 0 up, in the Exp-Golomb code whose order suits them. See `fold` for signed ones.

        All the prefixes come before all the suffixes, so that a reader finds them without a loop.
        """
        wide = numbers.astype(np.int64).ravel()
        if not len(wide):
            return
        if (wide >> NUMBER_BITS).any():
            raise ValueError("a number has no code")
        order = _best_order(wide)
        prefixes = _prefixes(wide, order)
        self.write(order, ORDER_BITS)
        self.write_array(np.ones_like(wide), prefixes + 1)
        self.write_array(wide - (((1 << prefixes) - 1) << order), prefixes + order)

    def extend(self, other: "BitWriter") -> None:
        self._bits += other._bits

    def to_bytes(self) -> bytes:
        """Everything written, with zeros to fill the last byte."""
        return self._bits.tobytes()


class BitReader:
    """Reads what `BitWriter` wrote, given the same widths and counts."""

    def __init__(self, data: bytes) -> None:
        self._bits = bitarray(buffer=data, endian="big")
        self._position = 0

    @property
    def remaining(self) -> int:
        """Bits not yet read."""
        return len(self._bits) - self._position

    def peek(self, count: int) -> bitarray:
        """The next `count` bits, or as many as there are."""
        return self._bits[self._position : self._position + count]

    def require(self, count: int) -> None:
        """Raise unless `count` bits remain. Call it before allocating for what they would hold."""
        if count > self.remaining:
            raise damaged("it ends too soon")

    def skip(self, count: int) -> None:
        self.require(count)
        self._position += count

    def _take(self, count: int) -> bitarray:
        self.skip(count)
        return self._bits[self._position - count : self._position]

    def read(self, width: int) -> int:
        return int(self._take(width).to01(), 2) if width else 0

    def read_number(self, most: int = (1 << NUMBER_BITS) - 1) -> int:
        """One Exp-Golomb number, which is an error if it is above `most`."""
        zeros = self.peek(NUMBER_BITS + 1).find(1)
        if zeros < 0 or (number := self.read(2 * zeros + 1) - 1) > most:
            raise damaged("a number is out of range")
        return number

    def read_flags(self, count: int) -> NDArray[np.bool_]:
        return np.frombuffer(self._take(count).unpack(), np.bool_)

    def read_array(self, count: int, widths: Integers | int) -> NDArray[np.int64]:
        """`count` fields of 0 to 32 bits, with one width for all or a width for each."""
        self.require(int(widths.sum()) if isinstance(widths, np.ndarray) else count * int(widths))
        values = np.empty(count, np.int64)
        each = widths if isinstance(widths, np.ndarray) else np.full(count, widths, np.uint8)
        for start in range(0, count, CHUNK):
            values[start : start + CHUNK] = self._read_fields(each[start : start + CHUNK].astype(np.int64))
        return values

    def _read_fields(self, widths: NDArray[np.int64]) -> NDArray[np.int64]:
        ends = widths.cumsum()
        data = self._take(int(ends[-1])).tobytes()
        # Eight bytes from every offset: the window at a field's first byte holds all of the field.
        windows = np.ndarray(len(data) + 1, ">i8", data + bytes(8), strides=(1,))
        first_bytes = (ends - widths) >> 3
        fields: NDArray[np.int64] = windows[first_bytes] >> np.minimum(64 + 8 * first_bytes - ends, 63)
        return fields & ((1 << widths) - 1)

    def read_numbers(self, count: int, most: int = (1 << NUMBER_BITS) - 1) -> NDArray[np.int64]:
        """`count` Exp-Golomb numbers, which are an error if any is above `most`."""
        if not count:
            return np.empty(0, np.int64)
        order = self.read(ORDER_BITS)
        ahead = self.peek(count * (NUMBER_BITS + 1))
        if ahead.count() < count:
            raise damaged("it ends too soon")
        (prefixes,) = self.read_flags(count_n(ahead, count)).nonzero()
        prefixes[1:] -= prefixes[:-1] + 1
        if prefixes.max() + order > NUMBER_BITS:
            raise damaged("a number is out of range")
        numbers = self.read_array(count, prefixes + order)
        numbers += ((1 << prefixes) - 1) << order
        if numbers.max() > most:
            raise damaged("a number is out of range")
        return numbers

    def finish(self) -> None:
        """Raise unless only the last byte's filling of zeros remains."""
        if self.remaining >= 8 or self.peek(8).any():
            raise damaged("it goes on past its end")
