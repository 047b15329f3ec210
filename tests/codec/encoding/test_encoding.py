"""Targets, error bounds and the choice of codebook."""

import re

import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr
from vqtool.codec.codebooks import models
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.encoding import excerpts
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.encode import encode_picture
from vqtool.codec.settings import EncodeSettings, parse_size
from vqtool.formats import vqz
from vqtool.images.picture import Picture
from vqtool.schemes import registry

FACE = photo(112, 92, 1)
PICTURE = photo(96, 128)


def worst(picture, data):
    return np.abs(np.atleast_3d(vqtool.decode(data)).astype(int) - picture).max()


@pytest.fixture
def calls(monkeypatch):
    """Counts the default scheme's encodes and decodes."""
    scheme, counts = registry.find(registry.DEFAULT), {"encode": 0, "decode": 0}

    def counting(name, function):
        def counted(*arguments):
            counts[name] += 1
            return function(*arguments)

        return counted

    encoder = scheme.encoder
    monkeypatch.setattr(scheme, "encoder", lambda *arguments: counting("encode", encoder(*arguments)))
    monkeypatch.setattr(scheme, "decode", counting("decode", scheme.decode))
    return counts


@pytest.mark.parametrize("picture", [FACE, PICTURE, photo(112, 92, 1, 4095)])
def test_the_default_scheme_comes_close_to_a_target_in_few_encodes(picture, calls):
    peak = np.iinfo(picture.dtype).max
    totals = [0]
    for size in (300, 500, 900, 1700, 3000):
        assert 0.98 * size <= len(vqtool.encode(picture, size=size)) <= size
        totals.append(calls["encode"])
    for floor in np.array([32, 36, 39, 42, 46]) + (24 if peak > 255 else 0):
        assert 0 <= psnr(picture, vqtool.decode(vqtool.encode(picture, psnr=floor)), peak) - floor <= 0.1
        totals.append(calls["encode"])
    assert np.median(np.diff(totals)) <= 8  # at the lowest rates, a small picture's curve is mostly noise


def test_a_size_past_all_that_the_scheme_can_spend_gives_an_exact_file():
    data = vqtool.encode(PICTURE, scheme="trellis", size="1M")
    assert worst(PICTURE, data) == 0
    assert len(data) <= len(vqtool.encode(PICTURE, max_error=0))


def test_a_large_picture_s_base_is_chosen_on_an_excerpt(monkeypatch):
    picture = photo(520, 200)
    searched_whole = vqtool.encode(picture, max_error=12)
    monkeypatch.setattr(excerpts, "BAND_PIXELS", 30_000)
    data = vqtool.encode(picture, max_error=12)
    assert worst(picture, data) <= 12
    assert vqtool.info(data)["codebook"]
    assert len(data) <= 1.3 * len(searched_whole)


@pytest.mark.parametrize("peak", [255, 4095])
def test_a_large_picture_s_search_starts_from_its_tiles(monkeypatch, peak):
    monkeypatch.setattr(excerpts, "TILE_SIDE", 32)
    picture, tried, lossy = photo(320, 352, 1, peak)[..., 0], [], Candidates.lossy

    def noted(candidates, *arguments, **options):
        tried.append(candidates.original.pixels)
        return lossy(candidates, *arguments, **options)

    monkeypatch.setattr(Candidates, "lossy", noted)
    assert 0.98 * 20_000 <= len(vqtool.encode(picture, size=20_000)) <= 20_000
    assert tried[0] == 128 * 128
    assert tried.count(picture.size) <= 4
    floor = 45 if peak == 255 else 70
    assert floor <= vqtool.verify(vqtool.encode(picture, psnr=floor), against=picture).psnr <= floor + 0.1


def test_a_plain_encode_is_one_encode_and_no_decode(calls):
    vqtool.encode(PICTURE)
    assert calls == {"encode": 1, "decode": 0}


@pytest.mark.parametrize("value", [0, 77, 255])
@pytest.mark.parametrize("shape", [(512, 768, 3), (112, 92)])
def test_a_flat_picture_takes_under_100_bytes(shape, value):
    assert len(vqtool.encode(np.full(shape, value, np.uint8))) < 100


def test_a_stream_that_cuts_anywhere_fills_a_size():
    assert [size - len(vqtool.encode(PICTURE, scheme="tsvq", size=size)) for size in (300, 477)] == [0, 0]


def test_the_nearest_value_in_an_error_is_within_reach():
    with pytest.raises(vqtool.TargetError, match="90 dB is out of reach") as refusal:
        vqtool.encode(PICTURE, scheme="lbg", psnr=90)
    nearest = float(re.search(r"is ([\d.]+) dB", str(refusal.value))[1])
    assert psnr(PICTURE, vqtool.decode(vqtool.encode(PICTURE, scheme="lbg", psnr=nearest))) >= nearest
    with pytest.raises(vqtool.TargetError, match=r"0\.0001 bpp is out of reach") as refusal:
        vqtool.encode(PICTURE, scheme="lbg", bpp=0.0001)
    nearest = float(re.search(r"is ([\d.]+) bpp", str(refusal.value))[1])
    assert 8 * len(vqtool.encode(PICTURE, scheme="lbg", bpp=nearest)) <= nearest * 96 * 128


@pytest.mark.parametrize("max_error", [0, 1, 3, 8, 30])
def test_a_bound_alone_is_about_the_smallest_of_any_quality(max_error):
    data = vqtool.encode(PICTURE, max_error=max_error)
    assert worst(PICTURE, data) <= max_error
    others = [len(vqtool.encode(PICTURE, max_error=max_error, quality=q)) for q in range(10, 101, 15)]
    assert len(data) <= 1.02 * min(others)


def test_a_bound_and_a_size_must_both_hold():
    smallest = len(vqtool.encode(PICTURE, max_error=4))
    assert worst(PICTURE, vqtool.encode(PICTURE, max_error=4, size=smallest)) <= 4
    with pytest.raises(vqtool.TargetError, match=f"smallest file with --max-error 4 is {smallest} bytes"):
        vqtool.encode(PICTURE, max_error=4, size=smallest - 1)


@pytest.mark.parametrize("scheme", ["trellis", "lbg"])
@pytest.mark.parametrize("floor", [20, 45, 99])
def test_a_bound_and_a_psnr_must_both_hold(scheme, floor):
    data = vqtool.encode(FACE, scheme=scheme, max_error=9, psnr=floor)
    assert worst(FACE, data) <= 9
    assert psnr(FACE, vqtool.decode(data)) >= floor


def test_a_bound_refuses_inks_that_would_not_come_back():
    inked = Picture(PICTURE, converted_from="CMYK", warnings=("converted from CMYK",))
    with pytest.raises(vqtool.ImageError, match="it is CMYK, which would come back as RGB"):
        vqtool.encode(inked, scheme="lbg", max_error=0)
    with pytest.warns(vqtool.VqWarning, match="converted from CMYK"):
        vqtool.encode(inked, scheme="lbg")


@pytest.mark.parametrize("options", [{}, {"size": 2000}, {"psnr": 35}, {"max_error": 2}, {"max_error": 0}])
def test_the_reported_psnr_is_the_decoded_file_s(options):
    picture = photo(48, 48, 4)
    picture[:9, :, 3] = 0
    encoded = encode_picture(Picture(picture), EncodeSettings(**options), measure=True)
    assert (encoded.psnr or np.inf) == pytest.approx(psnr(picture, vqtool.decode(encoded.data)))


def test_only_a_trained_codebook_that_the_file_lacks_is_to_be_kept(small_codebooks):
    def kept(**options):
        data = vqtool.encode(PICTURE, scheme="lbg", **options)
        return models.codebook_to_keep(vqz.parse(data), Places(options.get("codebook")))

    trained = small_codebooks[0]
    assert kept(codebook=trained) == trained
    assert (
        kept() is kept(codebook=trained, embed_codebook=True) is kept(codebook=trained, max_error=0) is None
    )


def test_an_embedded_codebook_makes_a_file_stand_alone(small_codebooks):
    trained, other = small_codebooks
    apart, embedded = (
        vqtool.encode(PICTURE, codebook=trained, embed_codebook=embed) for embed in (False, True)
    )
    expected = vqtool.decode(apart, codebook=trained)
    assert np.array_equal(vqtool.decode(vqtool.trim(embedded, layers=1), codebook=other), expected)
    with pytest.raises(
        vqtool.CodebookError, match=f"needs codebook {trained.id}, but the one given is {other.id}"
    ):
        vqtool.decode(apart, codebook=other)
    with pytest.raises(vqtool.TargetError):
        vqtool.encode(PICTURE, codebook=trained, embed_codebook=True, size=len(trained.data))


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("4096", 4096),
        ("20k", 20_000),
        ("20 kB", 20_000),
        ("16KiB", 16_384),
        ("1.5M", 1_500_000),
        ("8.2k", 8200),
    ],
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("floor", [75, 200])
def test_a_floor_near_exactness_never_costs_more_than_an_exact_file(floor):
    data = vqtool.encode(PICTURE, scheme="trellis", psnr=floor)
    assert len(data) <= len(vqtool.encode(PICTURE, max_error=0))
    assert psnr(PICTURE, vqtool.decode(data)) >= floor
