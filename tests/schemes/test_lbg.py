import numpy as np
import pytest

import vqtool
from scripts.papers.measure import classic
from tests.pictures import photo
from tests.schemes.block_files import CONTAINER_BYTES, coded, kodak, rises
from vqtool.errors import FormatError, UsageError
from vqtool.schemes.base import Geometry, Layer
from vqtool.schemes.lbg import Lbg

PICTURE = photo(128, 160)
GREY = photo(128, 160, 1)
FIXED = {"entropy": "none"}


def trained(pictures, **params):
    return vqtool.train(pictures, scheme="lbg", params=params)


@pytest.mark.parametrize(
    ("size", "bpp", "floors"), [(16, 0.25, (26.2, 26.0, 22.1)), (256, 0.5, (30.0, 29.9, 24.2))]
)
def test_the_floors(data, size, bpp, floors):
    codebook = trained(kodak(data), size=size)
    for name, floor in zip(("lena", "peppers", "baboon"), floors, strict=True):
        picture = classic(data, name)
        fixed, huffman = coded(picture, codebook, params=FIXED), coded(picture, codebook)
        assert 0 < len(fixed.file) - bpp * picture.size / 8 <= CONTAINER_BYTES
        assert huffman.bpp < 0.98 * bpp
        assert huffman.psnr == fixed.psnr >= floor


@pytest.mark.parametrize(
    ("size", "block", "bits"), [(1, 4, 0), (5, 1, 3), (100, 2, 7), (64, 16, 6), (65536, 2, 16)]
)
def test_any_size_and_block_take_their_count_of_bits(size, block, bits):
    file = coded(GREY, trained([GREY[:32, :32]], size=size, block=block, start="spaced"), params=FIXED).file
    assert 0 < len(file) - GREY.size // block**2 * bits / 8 <= CONTAINER_BYTES


def test_the_two_starts_differ_but_do_about_as_well():
    split, spaced = (coded(GREY, trained([GREY], size=32, start=start)) for start in ("split", "spaced"))
    assert split.file != spaced.file
    assert split.psnr == pytest.approx(spaced.psnr, abs=0.7)


@pytest.mark.parametrize("params", [{}, FIXED])
def test_size_and_psnr_rise_with_quality(params):
    results = [coded(PICTURE, scheme="lbg", quality=quality, params=params) for quality in range(0, 101, 10)]
    assert rises(result.psnr for result in results)
    assert rises(result.bpp for result in results)
    assert results[0].bpp < results[-1].bpp / 2


def test_the_depth_hardly_matters():
    deep = coded(photo(128, 160, peak=4095), scheme="lbg", peak=4095, bits=12)
    assert deep.psnr == pytest.approx(coded(PICTURE, scheme="lbg").psnr, abs=0.1)


def test_a_grey_codebook_serves_colour():
    pictures = [photo(128, 160, seed=seed) for seed in range(1, 5)]
    in_grey = [picture.mean(axis=2).astype(np.uint8) for picture in pictures]
    assert coded(PICTURE, trained(in_grey)).psnr > coded(PICTURE, trained(pictures)).psnr - 3


@pytest.mark.parametrize("pictures", [[GREY[:1, :1]], [np.full((40, 40, 3), 9, np.uint8)] * 3])
def test_a_meagre_training_set_gives_a_usable_codebook(pictures):
    assert coded(PICTURE, trained(pictures)).psnr > 26


def test_a_codebook_too_large_to_load_is_refused_first():
    with pytest.raises(UsageError, match=r"65536 codewords of 64×64 would pass .* at most 3840"):
        trained([GREY], size=65536, block=64)


def tiny_tables():
    codewords = np.array([[[-2048, 2047], [0, 0]], [[4095, -4095], [-1, 8]]], np.int16)
    book = {"codewords": codewords, "lengths": np.ones(2, np.uint8)}
    return {f"{kind}.{name}": values for kind in ("luma", "chroma") for name, values in book.items()}


def test_a_stream_written_from_the_format_page():
    layer = Layer(bytes([0b1_01_1_0_000]))  # no halvings; the trained code; codewords 1 and 0
    samples = Lbg().decode([layer], Geometry(3, 2, 1, 255), Lbg().load(tiny_tables()), 0, 1)
    assert samples[:, :, 0].tolist() == [[255, 0, 0], [127, 128, 128]]


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("luma.codewords", np.zeros((2, 2, 3), np.int16), "wrong shape"),
        ("luma.codewords", np.zeros((0, 2, 2), np.int16), "wrong shape"),
        ("luma.codewords", np.full((2, 2, 2), 4096, np.int16), "out of range"),
        ("chroma.lengths", np.array([1, 2], np.uint8), "not a code"),
    ],
)
def test_unsound_tables_are_refused(name, values, cause):
    with pytest.raises(FormatError, match=f"'{name}' .*{cause}"):
        Lbg().load({**tiny_tables(), name: values})
