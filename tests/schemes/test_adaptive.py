import numpy as np
import pytest

import vqtool
from scripts.papers.measure import classic
from tests.pictures import photo
from tests.schemes.block_files import CONTAINER_BYTES, coded, rises
from vqtool.entropy.bits import BitWriter
from vqtool.errors import FormatError
from vqtool.native import duplicates
from vqtool.schemes.adaptive import Adaptive
from vqtool.schemes.adaptive.design import without_duplicates
from vqtool.schemes.adaptive.index_map import from_symbols, to_symbols
from vqtool.schemes.base import Geometry, Layer, Raster
from vqtool.schemes.planes import to_planes

PICTURE = photo(128, 160)


def adaptive(picture, **params):
    return coded(picture, scheme="adaptive", params=params)


@pytest.mark.parametrize(
    ("name", "rates", "floor"),
    [
        ("lena", (0.86, 0.69), 28.3),
        ("cameraman", (0.74, 0.62), 26.7),
        ("barbara", (0.91, 0.81), 28.1),
        ("baboon", (0.98, 0.91), 26.3),
    ],
)
def test_the_floors(data, name, rates, floor):
    for threshold, rate in zip((32, 48), rates, strict=True):
        result = adaptive(classic(data, name, 256), threshold=threshold)
        assert result.bpp <= rate
        assert result.psnr >= floor


def test_the_baselines_take_the_papers_one_bit_per_pixel():
    picture = photo(256, 256, 1)
    seeded, refined = (adaptive(picture, threshold=0, entropy="none", iterations=count) for count in (0, 40))
    assert 0 < len(seeded.file) - 8192 == len(refined.file) - 8192 <= CONTAINER_BYTES
    assert refined.psnr > seeded.psnr + 1
    decoded = vqtool.decode(seeded.file)
    assert np.array_equal(decoded[:, 64:68], picture[:, 64:68, 0])  # every 16th block is its own codeword


def test_duplicates_are_judged_against_the_seeds_that_were_kept():
    samples = np.array([[100, 100], [116, 115], [84, 84], [132, 115], [100, 100]], np.uint8)
    (seeds,) = to_planes(Raster(samples[:, :, None], 255))
    assert np.array_equal(without_duplicates(seeds, 32), seeds[[0, 2, 3]])
    assert np.array_equal(without_duplicates(seeds, 0), seeds)
    with pytest.raises(ValueError, match="vectors must hold 12 elements"):
        duplicates.mark_distinct(seeds, 2, 1, np.empty(6, bool))


def test_a_higher_threshold_gives_a_smaller_file():
    assert rises(adaptive(PICTURE, threshold=threshold).bpp for threshold in (1000, 200, 100, 0))


def test_size_and_psnr_rise_with_quality():
    results = [coded(PICTURE, scheme="adaptive", quality=quality) for quality in range(0, 101, 5)]
    assert rises(result.psnr for result in results)
    assert rises(result.bpp for result in results)
    assert results[-1].psnr > 45


@pytest.mark.parametrize("entropy", ["huffman", "none"])
@pytest.mark.parametrize("block", [1, 3, 16])
@pytest.mark.parametrize("peak", [255, 4095])
def test_a_few_distinct_blocks_come_back_exactly(block, entropy, peak):
    tile = photo(block, 2 * block, 1, peak)
    params = {"block": block, "entropy": entropy, "threshold": 0}
    result = coded(np.tile(tile, (9, 9, 1)), scheme="adaptive", params=params, bits=peak.bit_length())
    assert result.psnr == np.inf


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (40, 50)])
@pytest.mark.parametrize("size", [1, 3, 4096])
def test_an_index_map_comes_back(shape, size):
    indices = np.random.default_rng(0).choice([0, size // 2, size - 1], shape).astype(np.int32)
    assert np.array_equal(from_symbols(to_symbols(indices, size), size), indices)


def stream(top=3, differences=(2, 4, 1, 0, 1, 0, 2, 2), symbols=(1, 1, 2, 0)):
    """Two codewords of 2×2 and a map of 2×2, compact but with fields of fixed length."""
    writer = BitWriter()
    for value, width in ((1, 4), (1, 1), (1, 12), (top, 12), (0, 2)):
        writer.write(value, width)
    writer.write_array(np.array(differences), (2 * top).bit_length())
    writer.write_array(np.array([0, *symbols]), 2)
    return Adaptive().decode([Layer(writer.to_bytes())], Geometry(4, 4, 1, 3), None, 0, 1)


def test_a_stream_written_from_the_format_page():
    assert stream()[:, :, 0].tolist() == [[0, 0, 1, 3], [1, 1, 0, 1], [0, 0, 0, 0], [1, 1, 1, 1]]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"top": 0, "differences": [0] * 8}, "codeword is out of range"),
        ({"differences": [1] * 8}, "codeword is out of range"),
        ({"differences": [6] * 8}, "codeword is out of range"),
        ({"symbols": [0, 2, 0, 0]}, "top row"),
        ({"symbols": [0, 0, 0, 3]}, "index is out of range"),
    ],
)
def test_an_unsound_stream_is_refused(fault, cause):
    with pytest.raises(FormatError, match=cause):
        stream(**fault)
