import numpy as np
import pytest

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.huffman import HuffmanCode
from vqtool.entropy.indices import Coding, read_indices, write_indices
from vqtool.errors import FormatError

TRAINED = HuffmanCode(np.array([1, 2, 3, 4, 4]))
CASES = {
    Coding.FIXED: np.array([3, 4, 3]),
    Coding.TRAINED: np.array([0, 0, 1, 0, 2, 0, 1, 4]),
    Coding.OWN: np.tile([4, 4, 4, 2, 3], 30),
}


def written(indices, **options):
    writer = BitWriter()
    write_indices(writer, indices, 5, TRAINED, **options)
    return writer


@pytest.mark.parametrize("coding", CASES)
def test_the_shortest_coding_is_chosen(coding):
    data = written(CASES[coding]).to_bytes()
    assert data[0] >> 6 == coding
    assert np.array_equal(read_indices(BitReader(data), len(CASES[coding]), 5, TRAINED), CASES[coding])


def test_without_huffman_the_length_is_fixed():
    assert len(written(np.zeros(100, int), huffman=False)) == 2 + 100 * 3


def test_no_indices_take_no_bits():
    assert len(written(np.zeros(0, int))) == 0
    assert len(read_indices(BitReader(b""), 0, 5)) == 0


@pytest.mark.parametrize("coding", CASES)
def test_every_cut_is_a_format_error(coding):
    data = written(CASES[coding]).to_bytes()
    for end in range(len(data)):
        with pytest.raises(FormatError):
            read_indices(BitReader(data[:end]), len(CASES[coding]), 5, TRAINED)


def test_junk_gives_an_error_or_indices_in_range():
    rng = np.random.default_rng(0)
    sound = written(CASES[Coding.OWN]).to_bytes()
    decoded = 0
    for trial in range(1500):
        data = np.frombuffer(sound if trial % 2 else rng.bytes(80), np.uint8).copy()
        data[rng.integers(8)] ^= 1 << rng.integers(8)
        try:
            indices = read_indices(BitReader(data.tobytes()), 150, 5, TRAINED)
        except FormatError:
            continue
        assert len(indices) == 150
        assert 0 <= indices.min() <= indices.max() < 5
        decoded += 1
    assert 0 < decoded < 1500
