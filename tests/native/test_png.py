import zlib

import numpy as np
import pytest

from vqtool.entropy.huffman import code_lengths
from vqtool.native import png


@pytest.mark.parametrize("pixel_bytes", [1, 3, 8])
def test_paeth_follows_the_standard(on_both_cpus, pixel_bytes):
    rows = np.random.default_rng(0).choice(np.uint8([0, 1, 2, 3, 128, 254, 255]), (9, 37 * pixel_bytes))

    def filtered():
        out = np.empty((8, rows.shape[1] + 1), np.uint8)
        png.paeth(rows[0], rows[1:], pixel_bytes, out)
        return out.tolist()

    wide = np.pad(rows.astype(int), ((0, 0), (pixel_bytes, 0)))
    near = np.stack([wide[1:, :-pixel_bytes], wide[:-1, pixel_bytes:], wide[:-1, :-pixel_bytes]])
    nearest = np.abs(near[0] + near[1] - near[2] - near).argmin(axis=0)
    expected = np.insert((rows[1:] - np.choose(nearest, near)) % 256, 0, 4, axis=1).tolist()
    assert on_both_cpus(filtered) == (expected, expected)


@pytest.mark.parametrize("size", [1, 7, 8, 100_003])
def test_zlib_inflates_a_literal_block(on_both_cpus, size):
    data = np.random.default_rng(0).geometric(0.5, size).astype(np.uint8)
    counts = np.empty(257, np.int64)
    png.count_literals(data, counts)
    assert counts.tolist() == [*np.bincount(data, minlength=256), 1]

    def block():
        out = np.empty(2 * size + 192, np.uint8)
        return out[: png.literal_block(data, code_lengths(counts, 14), out)].tobytes()

    tuned, portable = on_both_cpus(block)
    assert tuned == portable
    assert zlib.decompress(tuned + tuned + b"\3\0", wbits=-15) == data.tobytes() * 2


def test_wrong_arguments():
    data, lengths = np.zeros(10, np.uint8), np.full(257, 15, np.uint8)
    with pytest.raises(ValueError, match="rows must be whole"):
        png.paeth(data[:3], data, 1, np.empty(13, np.uint8))
    with pytest.raises(ValueError, match="rows must be whole"):
        png.paeth(data[:0], data, 1, data)
    with pytest.raises(ValueError, match="out"):
        png.literal_block(data, lengths - 6, np.empty(20, np.uint8))
    with pytest.raises(ValueError, match="past 14 bits"):
        png.literal_block(data, lengths, np.empty(212, np.uint8))
