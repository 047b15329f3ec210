from itertools import pairwise

import numpy as np
import pytest

import vqtool
from scripts.papers.measure import classic, code, judge, read_folder
from tests.pictures import photo, psnr
from tests.schemes.block_files import CONTAINER_BYTES
from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.quantizers import lattice
from vqtool.schemes.twolayer import enhancement

PICTURE = photo(96, 128, 1)[..., 0]


def coded(picture=PICTURE, quality=None, **params):
    return code(picture, scheme="twolayer", quality=quality, params=params)


@pytest.fixture(scope="module")
def kodak(data):
    return vqtool.train(read_folder(data / "kodak"), scheme="twolayer")


@pytest.mark.parametrize(
    ("name", "base_floor", "floor"), [("lena", 25.65, 29.4), ("peppers", 25.5, 29.15), ("baboon", 21.6, 24.7)]
)
def test_the_papers_setting_meets_its_floors(data, kodak, name, base_floor, floor):
    picture = classic(data, name)
    both = code(picture, kodak, params={"entropy": "none"})
    base = judge(picture, vqtool.trim(both.file, layers=1), kodak)
    for result, bpp, least in ((base, 0.125, base_floor), (both, 0.6875, floor)):
        assert 0 < len(result.file) - bpp * picture.size / 8 <= CONTAINER_BYTES
        assert result.psnr >= least
        assert code(picture, kodak, bpp=bpp).psnr >= least
    huffman = code(picture, kodak)
    assert huffman.bpp < 0.65
    assert huffman.psnr == both.psnr


@pytest.mark.parametrize(("bits", "radius"), [(0.3125, 1), (0.5625, 2), (1, 4), (4, 58), (4.5, 85)])
def test_bits_pick_the_radius_and_the_length_of_an_index(bits, radius):
    file = coded(bits=bits, entropy="none").file
    assert file == coded(radius=radius, entropy="none").file
    index_bytes = PICTURE.size // 16 * lattice.index_bits(16, radius) // 8
    assert 0 < len(file) - index_bytes - PICTURE.size // 64 <= CONTAINER_BYTES + 2


@pytest.mark.parametrize("radii", ["one", "each"])
def test_quality_never_costs_psnr(radii):
    scores = [coded(quality=quality, radii=radii).psnr for quality in range(0, 101, 5)]
    assert all(low <= high for low, high in pairwise(scores))
    assert scores[-1] > scores[0] + 8


@pytest.mark.parametrize("params", [{}, {"radius": 4095}, {"weights": "deviation"}, {"radii": "each"}])
@pytest.mark.parametrize("peak", [1, 255])
def test_the_enhancement_never_does_harm(params, peak):
    """The paper's pyramid has no point at the origin, so it can only add noise to a flat block."""
    speck = np.zeros((32, 32, 3), np.uint8)
    speck[5, 5, 0] = peak
    for picture in (speck, np.full((32, 32), peak // 2, np.uint8), photo(32, 32, 3, peak)):
        file = vqtool.encode(picture, scheme="twolayer", params=params, bits=peak.bit_length())
        assert psnr(picture, vqtool.decode(file)) >= psnr(picture, vqtool.decode(file, layers=1))


def test_blocks_left_at_the_origin_cost_next_to_nothing():
    picture = np.zeros((256, 256), np.uint8)
    picture[100, 100] = 255
    base, both = (layer["end"] for layer in vqtool.info(coded(picture, quality=30).file)["layers"])
    assert 10 < both - base < 40


def test_the_harshest_picture_stays_within_the_largest_radius():
    checks = np.random.default_rng(0).choice([0, 255], (64, 64)).astype(np.uint8)
    assert coded(checks, quality=100).psnr > 50


def test_the_base_layer_is_the_quarter_size_picture():
    file = coded().file
    assert [layer["width"] for layer in vqtool.info(file)["layers"]] == [32, 128]
    assert np.array_equal(vqtool.decode(file, reduce=2), vqtool.decode(file, layers=1)[::4, ::4])


@pytest.mark.parametrize("start", ["split", "spaced"])
@pytest.mark.parametrize("pictures", [[np.zeros((1, 1), np.uint8)], [np.full((40, 40), 9, np.uint8)] * 3])
def test_a_meagre_training_set_still_gives_a_codebook(pictures, start):
    codebook = vqtool.train(pictures, scheme="twolayer", params={"start": start})
    assert code(photo(), codebook).psnr > 15


def test_a_few_bytes_that_claim_a_vast_pyramid_are_refused():
    writer = BitWriter()
    writer.write_number(enhancement.LARGEST_RADIUS)
    writer.write(0, 40)
    with pytest.raises(vqtool.FormatError, match="ends too soon"):
        enhancement.read(BitReader(writer.to_bytes()), 1 << 20)
