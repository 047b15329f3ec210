import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr
from vqtool.images.picture import Picture

TWELVE = photo(64, 64, 1, 4095)[..., 0]
WIDENED = {
    "high bits": TWELVE << 4,
    "repeated bits": TWELVE << 4 | TWELVE >> 8,
    "scaled and rounded": np.round(TWELVE * (65535 / 4095)).astype(np.uint16),
    "scaled and cut": (TWELVE.astype(int) * 65535 // 4095).astype(np.uint16),
    "offset": TWELVE + 30_000,
}


@pytest.mark.parametrize(
    "picture", [TWELVE, TWELVE << 2, photo(peak=15)], ids=["12 bits", "14 bits", "4 bits"]
)
def test_a_psnr_against_a_peak_that_is_far_too_high_names_bits(picture):
    with pytest.warns(
        vqtool.VqWarning, match="--psnr is measured against .*: give their true depth with --bits"
    ):
        vqtool.encode(picture, psnr=40)


@pytest.mark.parametrize(
    ("picture", "options"),
    [
        (TWELVE, {"psnr": 40, "bits": 12}),
        (TWELVE, {"psnr": 40, "bits": 16}),
        (TWELVE, {"quality": 40}),
        (TWELVE << 4, {"psnr": 40}),
    ],
)
def test_a_stated_or_well_used_peak_is_not_doubted(picture, options, recwarn):
    vqtool.encode(picture, **options)
    assert not recwarn.list


@pytest.fixture(scope="module")
def ten_bit_codebook():
    return vqtool.train([photo(peak=1023), photo(peak=255)], scheme="lbg", params={"size": 16})


def depth(picture, **options):
    return vqtool.info(vqtool.encode(picture, scheme="lbg", **options))["bit_depth"]


def test_where_the_depth_comes_from(ten_bit_codebook):
    dim = photo(16, 16, 1, 500)
    stated = Picture(dim, stated_peak=4095)
    assert depth(dim) == 16
    assert depth(dim, codebook=ten_bit_codebook) == 10
    assert depth(stated, codebook=ten_bit_codebook) == 12
    assert depth(stated, codebook=ten_bit_codebook, bits=14) == 14
    assert depth(photo(16, 16, 1, 100), codebook=ten_bit_codebook) == 8
    assert depth(photo(16, 16, 1, 100), bits=12) == 8


def test_a_sample_past_the_depth_is_never_clipped(ten_bit_codebook):
    assert depth(TWELVE, codebook=ten_bit_codebook) == 12
    with pytest.raises(vqtool.ImageError, match=r"past the 1023 that --bits 10 allows: .* needs --bits 12"):
        vqtool.encode(TWELVE, scheme="lbg", bits=10)


def test_a_stated_peak_and_the_samples_width_come_back():
    for samples, peak in ((photo(9, 9, 3, 1000), 1000), (photo(9, 9, 1, 200).astype(np.uint16), 200)):
        decoded = vqtool.decode_picture(vqtool.encode(Picture(samples, peak), scheme="lbg"))
        assert (decoded.stated_peak, decoded.samples.dtype) == (peak, np.uint16)


@pytest.mark.parametrize("way", WIDENED)
def test_twelve_bits_cost_the_same_however_they_fill_sixteen(halves, way):
    picture = WIDENED[way]
    for options in ({"max_error": 0}, {"quality": 70}):
        plain, data = (vqtool.encode(samples, scheme=halves, **options) for samples in (TWELVE, picture))
        assert abs(len(data) - len(plain)) <= 12
    assert np.array_equal(vqtool.decode(vqtool.encode(picture, scheme=halves, max_error=0)), picture)


@pytest.mark.parametrize("way", WIDENED)
@pytest.mark.parametrize("max_error", [1, 15, 16, 17, 48, 49, 65535])
@pytest.mark.parametrize("quality", [None, 50])
def test_a_bound_holds_across_a_stretch(halves, way, max_error, quality):
    data = vqtool.encode(WIDENED[way][:24], scheme=halves, max_error=max_error, quality=quality)
    assert np.abs(vqtool.decode(data).astype(int) - WIDENED[way][:24]).max() <= max_error


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_few_bits_stretched_to_eight_cost_what_they_would_alone(halves, bits):
    levels = photo(64, 64, 1, 2**bits - 1)[..., 0]
    stretched = levels * np.uint8(255 // (2**bits - 1))
    data = vqtool.encode(stretched, scheme=halves, max_error=0)
    assert np.array_equal(vqtool.decode(data), stretched)
    assert len(data) <= len(vqtool.encode(levels, scheme=halves, max_error=0, bits=bits)) + 10


def test_quality_follows_the_span_only_where_nothing_states_the_depth(halves):
    narrow = photo(64, 64, 1, 700) + np.uint16(20_000)
    unstated, stated = (vqtool.decode(vqtool.encode(narrow, scheme=halves, bits=bits)) for bits in (None, 16))
    assert psnr(narrow, unstated, 700) > psnr(narrow, stated, 700) + 3


def test_psnr_is_measured_against_the_depth_and_not_the_span():
    data = vqtool.encode(TWELVE, scheme="lbg")
    assert vqtool.verify(data, against=TWELVE).psnr == pytest.approx(psnr(TWELVE, vqtool.decode(data), 65535))


@pytest.mark.parametrize(("first", "span"), [(0, 4095), (30_000, 4095), (20_000, 30_000), (3000, 62_000)])
def test_the_span_of_sixteen_bits_fits_a_small_header(first, span):
    picture = photo(112, 92, 1, span)[..., 0] + np.uint16(first)
    picture[0, :2] = first, first + span
    data = vqtool.encode(picture)
    assert vqtool.info(data)["header_bytes"] <= 24
    assert psnr(picture, vqtool.decode(data), span) > 40
