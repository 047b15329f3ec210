from functools import cache

import numpy as np
import pytest

import vqtool
from scripts.papers.measure import classic
from tests.pictures import photo, psnr
from tests.schemes.block_files import CONTAINER_BYTES, coded, kodak, rises
from vqtool.errors import FormatError, UsageError
from vqtool.schemes.base import Geometry, Layer
from vqtool.schemes.books import Book
from vqtool.schemes.pyramid import Pyramid, levels

PICTURE = photo(128, 160)
GREY = photo(128, 160, 1)
NAMES = ("lena", "peppers", "baboon")
PLAIN = {"escapes": "off", "entropy": "none"}


def trained(pictures, **params):
    return vqtool.train(pictures, scheme="pyramid", params=params)


@cache
def on_kodak(data, sizes, upsample):
    return trained(kodak(data), sizes=sizes, upsample=upsample)


@pytest.mark.parametrize(
    ("upsample", "floors"), [("hold", (26.65, 26.65, 22.5)), ("bilinear", (27.3, 27.45, 22.7))]
)
def test_the_floors_at_a_quarter_of_a_bit(data, upsample, floors):
    for name, floor in zip(NAMES, floors, strict=True):
        result = coded(classic(data, name), on_kodak(data, "16,8", upsample), params=PLAIN)
        assert 0 < len(result.file) - 8192 <= CONTAINER_BYTES
        assert result.psnr >= floor


@pytest.mark.parametrize(
    ("name", "sizes", "ratio", "floor"),
    [
        ("lena", "512,512,2", 65.87, 28.4),
        ("peppers", "512,512,2", 68.57, 28.4),
        ("baboon", "1024,512,0", 57.64, 22.45),
    ],
)
def test_the_floors_at_the_papers_ratios(data, name, sizes, ratio, floor):
    result = coded(classic(data, name), on_kodak(data, sizes, "bilinear"), bpp=8 / ratio)
    assert 0.99 * 8 / ratio < result.bpp <= 8 / ratio
    assert result.psnr >= floor


def test_the_floors_of_bilinears_gain(data):
    for name, floor in zip(NAMES, (1.1, 1.0, 0.2), strict=True):
        held, smooth = (
            coded(classic(data, name), on_kodak(data, "256,256,256", upsample), params=PLAIN)
            for upsample in ("hold", "bilinear")
        )
        assert smooth.psnr - held.psnr >= floor


def test_the_floors_of_the_escapes_gain(data):
    """Against files without escapes, whose rate is set by the size of the fine book."""
    for name, floor in zip(NAMES, (1.2, 1.2, 0.5), strict=True):
        picture = classic(data, name)
        constant = [
            coded(picture, on_kodak(data, f"256,256,{size}", "bilinear"), params=PLAIN)
            for size in (0, 4, 256)
        ]
        escaping = coded(picture, on_kodak(data, "256,256,256", "bilinear"), params={"entropy": "none"})
        assert (
            escaping.psnr - np.interp(escaping.bpp, *zip(*((r.bpp, r.psnr) for r in constant), strict=True))
            >= floor
        )


def test_a_threshold_of_0_means_no_escapes():
    files = [
        vqtool.encode(PICTURE, scheme="pyramid", params=params)
        for params in ({"threshold": 0}, {"escapes": "off"}, {})
    ]
    assert files[0] == files[1] != files[2] == vqtool.encode(PICTURE, scheme="pyramid", quality=50)


def test_the_threshold_is_on_the_mean_square_of_four_blocks():
    residual = np.zeros((8, 20), np.int16)
    residual[:4, :4], residual[:4, 8:12], residual[:, 16:] = 200, 199, 100
    book = Book.of(np.full((1, 16), 60, np.int16), np.ones(1, np.int64))
    indices = levels.quantise(residual, np.zeros_like(residual), book, 100.0**2, 1)
    assert indices.tolist() == [[0, 0, levels.ESCAPE, levels.ESCAPE, 0]] * 2


def test_size_and_psnr_rise_with_quality():
    results = [coded(PICTURE, scheme="pyramid", quality=quality) for quality in range(0, 101, 5)]
    assert rises(result.psnr for result in results)
    assert rises(result.bpp for result in results)
    assert results[0].bpp < results[-1].bpp / 4


@pytest.mark.parametrize("params", [{}, PLAIN])
def test_no_layer_harms_a_picture_that_the_books_do_not_suit(params):
    codebook = trained([np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)], sizes="4,2,2")
    flat = np.full((32, 32), 128, np.uint8)
    file = vqtool.encode(flat, codebook=codebook, params=params)
    psnrs = [psnr(flat, vqtool.decode(file, codebook=codebook, layers=count)) for count in (1, 2, 3)]
    assert psnrs == sorted(psnrs)


@pytest.mark.parametrize(("sizes", "block"), [("8", 4), ("16,0,4", 3), ("0,16", 2), ("4,4,4,4,4,4,4,0", 4)])
def test_there_is_a_layer_for_each_level(sizes, block):
    result = coded(PICTURE, trained([PICTURE], sizes=sizes, block=block), quality=100)
    widths = [layer["width"] for layer in vqtool.info(result.file)["layers"]]
    assert widths == [-(-160 >> scale) for scale in reversed(range(sizes.count(",") + 1))]
    assert result.psnr > 24


def test_strips_change_nothing(monkeypatch):
    whole = vqtool.encode(PICTURE[:123], scheme="pyramid", quality=80)
    monkeypatch.setattr(levels, "STRIP_SAMPLES", 3000)
    assert vqtool.encode(PICTURE[:123], scheme="pyramid", quality=80) == whole


def test_joint_training_beats_separate_training():
    separate, joint = (
        coded(GREY, trained([GREY], sizes="8,8,4", joint=rounds), params=PLAIN) for rounds in (0, 3)
    )
    assert joint.psnr > separate.psnr + 0.05


@pytest.mark.parametrize("pictures", [[GREY[:1, :1]], [np.full((40, 40, 3), 9, np.uint8)] * 3])
def test_a_meagre_training_set_gives_a_usable_codebook(pictures):
    assert coded(PICTURE, trained(pictures)).psnr > 24


def test_some_level_must_be_coded():
    with pytest.raises(UsageError, match="every level uncoded"):
        trained([GREY], sizes="0,0")


def tiny_tables():
    tables = {"layout": np.array([2, 1, 0], np.uint8)}
    for name, values in (("luma0", [-1000, 2000]), ("luma1", [-5, 100])):
        tables[f"{name}.codewords"] = np.array(values, np.int16).reshape(2, 1, 1)
        tables[f"{name}.lengths"] = np.ones(2, np.uint8)
    return tables


def test_a_stream_written_from_the_format_page():
    coarse = Layer(bytes([0b01_00_0_1_00]), 1)  # every group; fixed length; codewords 0 and 1
    fine = Layer(bytes([0b10_0_1_00_1_0]), 0)  # only the second group; fixed length; codewords 1 and 0
    samples = Pyramid().decode([coarse, fine], Geometry(3, 2, 1, 4095), Pyramid().load(tiny_tables()), 0, 1)
    assert samples[:, :, 0].tolist() == [[1048, 1048, 4095], [1048, 1048, 4043]]


def test_layers_must_fit_the_codebook():
    with pytest.raises(FormatError, match="layers are not those"):
        Pyramid().decode([Layer(b"", 2)], Geometry(3, 2, 1, 255), Pyramid().load(tiny_tables()), 0, 1)


@pytest.mark.parametrize("layout", [[0, 1, 0], [9, 1, 0], [2, 2, 0], [2, 1, 2]])
def test_an_unsound_layout_is_refused(layout):
    with pytest.raises(FormatError, match="codebook is damaged"):
        Pyramid().load({**tiny_tables(), "layout": np.array(layout, np.uint8)})
