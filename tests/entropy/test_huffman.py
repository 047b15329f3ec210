import heapq
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.huffman import LONGEST, HuffmanCode, code_lengths
from vqtool.errors import FormatError

histograms = st.lists(st.just(0) | st.integers(1, 1000), min_size=1, max_size=80).filter(any).map(np.array)


def round_trip(code, symbols):
    writer = BitWriter()
    code.write_table(writer)
    table_bits = len(writer)
    code.write(writer, symbols)
    assert len(writer) - table_bits == code.cost(np.bincount(symbols, minlength=len(code.lengths)))
    reader = BitReader(writer.to_bytes())
    assert np.array_equal(
        HuffmanCode.read_table(reader, len(code.lengths)).read(reader, len(symbols)), symbols
    )
    reader.finish()
    return table_bits


@given(histograms)
def test_codes_are_as_short_as_huffmans(counts):
    heap, bits = sorted(counts[counts > 0].tolist()), 0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        heapq.heappush(heap, merged)
        bits += merged
    assert HuffmanCode.from_counts(counts).cost(counts) == bits


@given(st.lists(st.integers(0, 12), min_size=2, max_size=8), st.integers(3, 4))
def test_a_limited_code_is_the_best_within_its_limit(exponents, limit):
    counts = 2 ** np.array(sorted(exponents, reverse=True))
    candidates = combinations_with_replacement(range(1, limit + 1), len(counts))
    best = min(counts @ lengths for lengths in candidates if sum(0.5**length for length in lengths) <= 1)
    code = HuffmanCode.from_counts(counts, limit)
    assert code.lengths.max() <= limit
    assert code.cost(counts) == best


@given(histograms)
def test_symbols_come_back_through_their_table(counts):
    symbols = np.random.default_rng(0).permutation(np.repeat(np.arange(len(counts)), counts))
    round_trip(HuffmanCode.from_counts(counts), symbols)


def test_codes_are_canonical():
    writer = BitWriter()
    HuffmanCode(np.array([3, 0, 1, 3, 2])).write(writer, np.array([2, 4, 0, 3]))
    assert writer.to_bytes() == bytes([0b0_10_110_11, 0b1_0000000])


def test_a_lone_symbol_takes_no_bits():
    code = HuffmanCode.from_counts(np.array([0, 0, 7, 0]))
    assert round_trip(code, np.full(1000, 2)) == 3
    assert code.cost(np.array([0, 0, 1000, 0])) == 0


def test_the_longest_codes_work():
    lengths = code_lengths(2 ** np.arange(40))
    assert lengths.max() == LONGEST
    round_trip(HuffmanCode(lengths), np.arange(40))


def test_an_alphabet_of_65536_has_a_compact_table():
    rng = np.random.default_rng(0)
    everything = np.concatenate([np.arange(65536), rng.integers(0, 500, 50_000)])
    few = rng.integers(0, 65536, 20)
    for symbols, most_bits in ((np.arange(65536), 48), (everything, 2 * 65536), (few, 20 * 20)):
        assert round_trip(HuffmanCode.from_counts(np.bincount(symbols, minlength=65536)), symbols) < most_bits


def test_an_unused_symbol_cannot_be_written():
    code = HuffmanCode.from_counts(np.array([1, 0, 1]))
    assert code.cost(np.array([1, 1, 1])) == np.inf
    with pytest.raises(ValueError, match="no code"):
        code.write(BitWriter(), np.array([1]))


@pytest.mark.parametrize("lengths", [[], [0, 0], [2], [1, 2], [1, 1, 1], [1, -1], [1, LONGEST + 1]])
def test_lengths_must_make_a_complete_code(lengths):
    with pytest.raises(FormatError, match="Huffman code"):
        HuffmanCode(np.array(lengths, np.int32))
