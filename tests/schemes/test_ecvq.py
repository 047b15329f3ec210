from itertools import pairwise, product

import numpy as np
import pytest

import vqtool
from scripts.papers.measure import classic, code, halved, read_folder
from tests.pictures import photo, psnr
from vqtool.quantizers import lloyd
from vqtool.schemes.ecvq import Ecvq, subbands
from vqtool.schemes.ecvq.allocation import least_error
from vqtool.schemes.ecvq.details import Option
from vqtool.schemes.ecvq.training import slope_search
from vqtool.transforms import wavelet

CLASSICS = ("lena", "peppers", "baboon", "barbara", "cameraman")
PICTURE = photo(128, 160, 1)[..., 0]


def widths(file):
    return [layer["width"] for layer in vqtool.info(file)["layers"]]


@pytest.mark.parametrize(("trained_on", "floors"), [("classic", (26.9, 25.3)), ("kodak", (25.7, 23.4))])
def test_the_papers_rates_meet_their_floors(data, trained_on, floors):
    if trained_on == "classic":
        pictures = [classic(data, name, 256) for name in CLASSICS]
    else:
        pictures = [halved(picture) for picture in read_folder(data / "kodak")]
    codebook = vqtool.train(pictures, scheme="ecvq", params={"size": 128})
    for name, bpp, floor in zip(("lena", "cameraman"), (0.1827, 0.1802), floors, strict=True):
        result = code(classic(data, name, 256), codebook, bpp=bpp)
        assert result.bpp <= bpp
        assert result.psnr >= floor


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (3, 1), (5, 3), (17, 30), (64, 65)])
def test_the_integer_synthesis_undoes_pywavelets(shape):
    plane = np.random.default_rng(0).integers(-2048, 2048, shape, np.int16)
    analysed = subbands.analyse(plane)
    low = analysed.coarse.astype(np.int32)
    for details in analysed.details:
        low = wavelet.synthesise(low, details)
    assert np.abs(low - plane).max() <= 8


@pytest.mark.parametrize("target", [0.5, 2.0, 4.0])
def test_slope_search_finds_the_entropy(target):
    vectors = (np.random.default_rng(0).laplace(size=(8000, 4)) * 200).astype(np.int16)
    rate_weight, design = slope_search(vectors, lloyd.design(vectors, 64), target, threads=1)
    assert design.entropy == pytest.approx(target, rel=0.05)
    assert rate_weight > 0


def test_level_1_is_coded_only_at_higher_rates():
    def file(**options):
        return vqtool.encode(PICTURE, scheme="ecvq", **options)

    assert widths(file()) == widths(file(quality=100, params={"level1": "drop"})) == [20, 40, 160]
    assert widths(file(quality=100)) == widths(file(params={"lambda": 2})) == [20, 40, 80, 160]


def test_fixed_length_indices_give_the_same_picture_in_more_bytes():
    huffman, fixed = (code(PICTURE, scheme="ecvq", params={"entropy": own}) for own in ("huffman", "none"))
    assert np.array_equal(huffman.decoded, fixed.decoded)
    assert huffman.bpp < fixed.bpp


def test_quality_never_costs_psnr():
    scores = [code(PICTURE, scheme="ecvq", quality=quality).psnr for quality in range(0, 101, 5)]
    assert all(low <= high for low, high in pairwise(scores))
    assert scores[-1] > scores[0] + 12


@pytest.mark.parametrize("bpp", [0.3, 0.6, 0.8])
def test_a_ceiling_is_filled_where_one_lambda_would_jump_over_it(bpp):
    assert 0.97 * bpp <= code(PICTURE, scheme="ecvq", bpp=bpp).bpp <= bpp


@pytest.mark.parametrize("budget_bits", [0, 1, 150, 400, 2000])
def test_the_allocation_is_the_best_within_its_bits(budget_bits):
    draws = np.random.default_rng(budget_bits).integers(1, 200, (5, 3, 2)).tolist()
    options = [[Option(None, 0, 300), *(Option(0, 0, *pair) for pair in band)] for band in draws]
    within = [each for each in product(*options) if sum(option.bits for option in each) <= budget_bits]
    chosen = tuple(least_error(options, budget_bits))
    assert chosen in within
    assert sum(option.error for option in chosen) == min(
        sum(option.error for option in each) for each in within
    )


@pytest.mark.parametrize("value", [0, 77, 255])
def test_a_flat_picture_stays_true_at_any_quality(value):
    flat = np.full((30, 50), value, np.uint8)
    assert np.array_equal(code(flat, scheme="ecvq", quality=0).decoded, flat)


def test_no_layer_does_harm_with_codebooks_for_other_pictures():
    stripes = np.indices((64, 64))[1] // 4 % 2 * 255
    codebook = vqtool.train([stripes.astype(np.uint8)], scheme="ecvq", params={"size": 1})
    file = vqtool.encode(PICTURE, codebook=codebook)
    scores = [psnr(PICTURE, vqtool.decode(file, codebook=codebook, layers=count)) for count in (1, 2, 3)]
    assert scores == sorted(scores)


@pytest.mark.parametrize("pictures", [[np.zeros((1, 1), np.uint8)], [np.full((40, 1), 9, np.uint8)] * 3])
def test_a_meagre_training_set_still_gives_a_codebook(pictures):
    assert code(photo(), vqtool.train(pictures, scheme="ecvq")).psnr > 20


@pytest.mark.parametrize("row", [(3, 1, 0), (2, 0, 0), (4, 2**31, 0)])
def test_an_impossible_rung_is_refused(row):
    tables = dict(vqtool.train([PICTURE[:8, :8]], scheme="ecvq", params={"size": 2}).tables)
    tables["hl3.rungs"] = np.array([row], np.uint32)
    with pytest.raises(vqtool.FormatError, match=r"'hl3\.rungs' is out of range"):
        Ecvq().load(tables)


def test_lengths_that_make_no_code_are_the_codebooks_fault():
    tables = dict(vqtool.train([PICTURE[:8, :8]], scheme="ecvq", params={"size": 2}).tables)
    tables["hl3.lengths"] = np.full_like(tables["hl3.lengths"], 9)
    with pytest.raises(
        vqtool.FormatError, match=r"codebook is damaged: its table 'hl3\.lengths' is not a code"
    ):
        Ecvq().load(tables)
