"""Canonical, length-limited Huffman codes, and their compact tables.

A code is fixed by its lengths alone: shorter codes come first, and within a length lower symbols do.
An unused symbol has length 0. A lone symbol has length 1 in the table, but takes no bits.
"""

import numpy as np
from bitarray.util import canonical_decode
from numpy.typing import NDArray

from vqtool.entropy.bits import CHUNK, BitReader, BitWriter, Integers, damaged, width_for

LONGEST = 24
LENGTH_BITS = 5
TABLE_LENGTH_BITS = 3
"""A table's lengths are Huffman coded in turn, and that code's lengths take this many bits each."""


def code_lengths(counts: Integers, limit: int = LONGEST) -> NDArray[np.uint8]:
    """The lengths of a shortest code for symbols seen `counts` times, none longer than `limit`.

    This is Larmore and Hirschberg's package-merge, one whole row of coins at a time.
    """
    used = np.flatnonzero(counts)
    if not 0 < len(used) <= 1 << limit:
        raise ValueError(f"no code of at most {limit} bits has {len(used)} symbols")
    lengths = np.zeros(len(counts), np.uint8)
    used = used[np.argsort(counts[used], kind="stable")]
    row = leaves = counts[used].astype(np.int64)
    rows_of_leaves = []
    for _ in range(min(limit, len(used)) - 1):
        row = np.concatenate([leaves, row[:-1:2] + row[1::2]])
        order = np.argsort(row, kind="stable")
        row = row[order]
        rows_of_leaves.append(order < len(used))
    taken = 2 * len(used) - 2
    by_rarity = np.zeros(len(used), np.uint8)
    for is_leaf in reversed(rows_of_leaves):
        leaves_taken = int(np.count_nonzero(is_leaf[:taken]))
        by_rarity[:leaves_taken] += 1
        taken = 2 * (taken - leaves_taken)
    by_rarity[:taken] += 1
    lengths[used] = np.maximum(by_rarity, 1)
    return lengths


class HuffmanCode:
    """A complete prefix code for the symbols 0 to len(lengths) − 1. It never changes once made."""

    lengths: NDArray[np.uint8]
    """What a table or a codebook stores."""
    bits: NDArray[np.uint8]
    """What each used symbol costs: its length, but 0 for a lone symbol."""

    def __init__(self, lengths: Integers) -> None:
        """Raises `FormatError` unless the untrusted `lengths` make a complete code."""
        used = np.flatnonzero(lengths)
        if not len(used) or lengths.min() < 0 or lengths.max() > LONGEST:
            raise damaged("a Huffman code's lengths are out of range")
        self.lengths = lengths.astype(np.uint8)
        self._symbols = used[np.argsort(self.lengths[used], kind="stable")]
        in_order = self.lengths[self._symbols].astype(np.int64)
        shares = 1 << (LONGEST - in_order)
        if shares.sum() != (1 << LONGEST) >> (len(used) == 1):
            raise damaged("a Huffman code is not complete")
        self.bits = self.lengths if len(used) > 1 else np.zeros_like(self.lengths)
        self._per_length = np.bincount(in_order)
        self._codes = np.zeros(len(lengths), np.uint32)
        self._codes[self._symbols] = (np.cumsum(shares) - shares) // shares

    @classmethod
    def from_counts(cls, counts: Integers, limit: int = LONGEST) -> "HuffmanCode":
        """The shortest code for these counts. A symbol never seen gets no code: add 1 to cover all."""
        return cls(code_lengths(counts, limit))

    def cost(self, counts: Integers) -> float:
        """The bits that symbols with these counts take; infinite if one of them has no code."""
        if counts[self.lengths == 0].any():
            return np.inf
        return int((counts.astype(np.int64) * self.bits).sum())

    def write(self, writer: BitWriter, symbols: Integers) -> None:
        if not self.lengths.take(symbols).all():
            raise ValueError("a symbol has no code")
        writer.write_array(self._codes.take(symbols), self.bits.take(symbols))

    def read(self, reader: BitReader, count: int) -> NDArray[np.int32]:
        if len(self._symbols) == 1:
            return np.full(count, self._symbols[0], np.int32)
        reader.require(count)
        symbols = np.empty(count, np.int32)
        per_length, in_order = self._per_length.tolist(), self._symbols.tolist()
        for start in range(0, count, CHUNK):
            part = symbols[start : start + CHUNK]
            ahead = reader.peek(len(part) * (len(per_length) - 1))
            try:
                part[:] = np.fromiter(canonical_decode(ahead, per_length, in_order), np.int32, len(part))
            except ValueError:
                raise damaged("it ends too soon") from None
            reader.skip(int(self.bits.take(part).sum()))
        return symbols

    def write_table(self, writer: BitWriter) -> None:
        """Which symbols are used, as runs, and then their lengths. The reader must know the alphabet."""
        used = self.lengths > 0
        if len(self._symbols) == 1:
            writer.write_number(0)
            writer.write(int(self._symbols[0]), width_for(len(used)))
            return
        runs = np.diff(np.flatnonzero(np.diff(used, prepend=False, append=False)), prepend=-1) - 1
        writer.write_number(len(runs) // 2)
        writer.write_numbers(runs[0::2])
        writer.write_numbers(runs[1::2])
        _write_lengths(writer, self.lengths[used])

    @classmethod
    def read_table(cls, reader: BitReader, alphabet: int) -> "HuffmanCode":
        lengths = np.zeros(alphabet, np.int32)
        if run_count := reader.read_number(most=alphabet):
            runs = (
                np.stack([reader.read_numbers(run_count), reader.read_numbers(run_count)], axis=1).ravel() + 1
            )
            runs[0] -= 1
            if runs.sum() > alphabet:
                raise damaged("a Huffman table has too many symbols")
            used = np.flatnonzero(np.repeat(np.arange(len(runs)) & 1, runs))
            lengths[used] = _read_lengths(reader, len(used))
        elif (symbol := reader.read(width_for(alphabet))) < alphabet:
            lengths[symbol] = 1
        return cls(lengths)


def _write_lengths(writer: BitWriter, lengths: NDArray[np.uint8]) -> None:
    shortest, longest = int(lengths.min()), int(lengths.max())
    writer.write(shortest - 1, LENGTH_BITS)
    writer.write_number(longest - shortest)
    if longest > shortest:
        code = HuffmanCode.from_counts(np.bincount(lengths - shortest), (1 << TABLE_LENGTH_BITS) - 1)
        writer.write_array(code.lengths, TABLE_LENGTH_BITS)
        code.write(writer, lengths - shortest)


def _read_lengths(reader: BitReader, count: int) -> NDArray[np.int32]:
    shortest = reader.read(LENGTH_BITS) + 1
    spread = reader.read_number(most=LONGEST - shortest)
    if not spread:
        return np.full(count, shortest, np.int32)
    return shortest + HuffmanCode(reader.read_array(spread + 1, TABLE_LENGTH_BITS)).read(reader, count)
