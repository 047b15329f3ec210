"""The choice among ways of coding, for every target."""

from functools import cache

import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr, scan, screenshot
from vqtool.codec.codebooks import models
from vqtool.codec.encoding.encode import encode_picture
from vqtool.codec.settings import EncodeSettings
from vqtool.entropy import exact
from vqtool.images.picture import Picture
from vqtool.metrics.ssimulacra2 import ssimulacra2
from vqtool.schemes import registry

Y, X = np.mgrid[:40, :72]
PAGE = screenshot(98, 154)
PATTERNS = {
    "gradient": (X * 255 // 71).astype(np.uint8),
    "deep gradient": (X * 800 + Y).astype(np.uint16),
    "checks": ((X + Y) % 2 * 255).astype(np.uint8),
    "drawing": (np.clip(np.hypot(X - 30, Y - 21) - 14, 0, 1)[..., None] * [200, 90, 255]).astype(np.uint8),
}
GRAIN = np.random.default_rng(0).integers(256, size=(96, 128, 3), dtype=np.uint8)
CHEAP_WHEN_EXACT = {
    "page": PAGE,
    "scan": scan(),
    "tiles": np.tile(GRAIN[:24, :31], (6, 6, 1)),
    "dither": np.array([[40, 90, 0], [50, 99, 9], [44, 80, 30]], np.uint8)[GRAIN[..., 0] % 3],
    "few levels": GRAIN & 0xE0,
    "slopes": (np.indices((200, 300)) * [[[7]], [[3]]]).sum(axis=0).astype(np.uint8),
    "exclusive or": np.bitwise_xor(*np.indices((192, 256))).astype(np.uint8),
    "steep slopes": (np.indices((192, 256)) * [[[151]], [[73]]]).sum(axis=0).astype(np.uint8),
    "diagonals": GRAIN.ravel()[np.indices((192, 256)).sum(axis=0)],
    "icon": np.dstack([screenshot(150, 180), 255 * (photo(150, 180, 1) > 128) | photo(150, 180, 1)]).astype(
        np.uint8
    ),
}


def way_of(data):
    return vqtool.info(data)["coded_with"]


@cache
def of_page(**options):
    return vqtool.encode(PAGE, **options)


@pytest.mark.parametrize("name", PATTERNS)
def test_no_quality_is_worse_than_trellis_in_size_or_psnr(name):
    picture, gained = PATTERNS[name], 0
    for quality in range(101):
        chosen, own = (vqtool.encode(picture, quality=quality, scheme=name) for name in (None, "trellis"))
        assert len(chosen) <= len(own)
        assert psnr(picture, vqtool.decode(chosen)) >= psnr(picture, vqtool.decode(own))
        gained += len(chosen) < len(own)
    assert gained or "gradient" in name


@pytest.mark.parametrize("name", CHEAP_WHEN_EXACT)
@pytest.mark.parametrize(
    "options", [{}, {"quality": 100}, {"psnr": 55}, {"visual": 95}, {"size": "1M"}], ids=str
)
def test_a_lossy_file_is_never_larger_than_the_exact_one_and_a_thumbnail(name, options):
    picture = CHEAP_WHEN_EXACT[name]
    data, exact_bytes = vqtool.encode(picture, **options), len(vqtool.encode(picture, max_error=0))
    assert len(data) <= exact_bytes + 300
    assert vqtool.info(data)["layers"][0]["width"] < 24


@pytest.mark.parametrize(
    "options", [{}, {"quality": 100}, {"psnr": 40}, {"size": 3000}, {"max_error": 3}], ids=str
)
def test_a_photograph_pays_for_no_other_way(monkeypatch, options):
    picture = photo(96, 128)
    expected = vqtool.encode(picture, scheme="trellis", **options)
    monkeypatch.setattr(registry.find("palette"), "encoder", None)
    if "max_error" not in options:
        monkeypatch.setattr(exact, "encode", None)
    assert vqtool.encode(picture, **options) == expected


def test_each_target_gains_on_a_page():
    own = of_page(scheme="trellis")
    floor = psnr(PAGE, vqtool.decode(own))
    for data in (of_page(), of_page(psnr=floor)):
        assert 3 * len(data) < len(own)
        assert psnr(PAGE, vqtool.decode(data)) >= floor
    size = len(of_page()) - 60
    chosen, own = (of_page(size=size, scheme=name) for name in (None, "trellis"))
    assert len(chosen) <= size
    assert psnr(PAGE, vqtool.decode(chosen)) > psnr(PAGE, vqtool.decode(own)) + 5


@pytest.mark.parametrize(
    "picture",
    [
        photo(),
        *(CHEAP_WHEN_EXACT[name] for name in ("exclusive or", "steep slopes", "diagonals")),
        (7 * np.indices((192, 256)).prod(axis=0)).astype(np.uint16),
    ],
)
def test_a_ceiling_with_room_for_the_exact_file_gives_it(picture):
    size = len(vqtool.encode(picture, max_error=0)) + 300
    assert np.array_equal(vqtool.decode(vqtool.encode(picture, size=size)), picture)


@pytest.mark.parametrize("quality", [None, 0, 37])
def test_a_bilevel_page_is_exact_with_a_grey_thumbnail(quality):
    page = scan(400, 500)
    data = vqtool.encode(page, quality=quality)
    assert np.array_equal(vqtool.decode(data), page[..., 0])
    assert abs(vqtool.decode(data, layers=1).mean() - page.mean()) < 5


def test_what_switches_the_choice_off(small_codebooks):
    assert way_of(of_page()).startswith("palette")
    assert way_of(of_page(scheme="trellis")) == way_of(of_page(scheme="trellis", psnr=50)) == "trellis"
    assert way_of(vqtool.encode(PAGE, codebook=small_codebooks[0])) == "lbg"
    assert way_of(of_page(quality=50, max_error=2)) == "trellis and a residual layer"


def test_a_trellis_codebook_leaves_the_choice_on_and_is_not_named_in_vain():
    codebook = models.default_codebook(registry.find("trellis"), 1)
    details = vqtool.info(vqtool.encode(PAGE, codebook=codebook, embed_codebook=True))
    assert (details["scheme"], details["codebook"], details["chunks"]) == ("palette", None, [])


def test_a_bound_on_a_page_is_met_directly():
    data = of_page(max_error=6)
    assert way_of(data) == "the exact coder"
    assert vqtool.verify(data, against=PAGE).max_error <= 6


def test_hidden_colour_does_not_lower_the_bar():
    alpha = np.where(np.arange(154) < 100, 255, 0).astype(np.uint8)
    picture = np.dstack([PAGE * (alpha > 0)[:, None], np.broadcast_to(alpha, (98, 154))])
    chosen, own = (vqtool.decode(vqtool.encode(picture, scheme=name)) for name in (None, "trellis"))
    assert psnr(picture[:, :100], chosen[:, :100]) >= psnr(picture[:, :100], own[:, :100])
    assert np.array_equal(chosen[..., 3], picture[..., 3])


@pytest.mark.parametrize("options", [{"psnr": 30}, {"size": "1M"}], ids=str)
@pytest.mark.parametrize("kind", ["grey", "16 bits", "alpha"])
def test_every_way_of_decoding_works_on_what_is_chosen(kind, options):
    page = {"grey": PAGE[..., 1], "16 bits": PAGE * np.uint16(257), "alpha": np.dstack([PAGE, PAGE[..., 0]])}[
        kind
    ]
    data = vqtool.encode(page, **options)
    details, whole = vqtool.info(data), vqtool.decode(data)
    assert details["scheme"] == "palette"
    assert (whole.shape, whole.dtype) == (page.shape, page.dtype)
    preview = vqtool.decode(data, layers=1)
    # One byte less would only cost an exact file its recorded bound.
    assert np.array_equal(vqtool.decode(vqtool.trim(data, size=len(data) - 2)), preview)
    with pytest.warns(vqtool.VqWarning, match="decoded its first layer"):
        assert np.array_equal(vqtool.decode(data[:-1], partial=True), preview)
    assert np.array_equal(vqtool.decode(data, region=(31, 17, 50, 40)), whole[17:57, 31:81])
    assert (
        vqtool.decode(data, reduce=3).shape[:2]
        == vqtool.decode(data, reduce=3, layers=1).shape[:2]
        == (13, 20)
    )


def score(picture, data):
    peak = np.iinfo(picture.dtype).max
    return ssimulacra2(picture, np.atleast_3d(vqtool.decode(data)), peak)


@pytest.mark.parametrize("picture", [photo(96, 128, 3, 65535), photo(230, 240, 1), photo(64, 64, 4)])
def test_visual_lands_just_above_its_floor(picture):
    for floor in (61, 72.5, 80, 88):
        assert 0 <= score(picture, vqtool.encode(picture, visual=floor)) - floor <= 1.5


@pytest.mark.parametrize("scheme", registry.OWN)
def test_visual_holds_with_every_scheme_and_with_a_bound(scheme):
    picture = photo(40, 48)
    floor = score(picture, vqtool.encode(picture, scheme=scheme, quality=60)) - 1
    assert score(picture, vqtool.encode(picture, scheme=scheme, visual=max(floor, 0))) >= floor
    data = vqtool.encode(picture, scheme=scheme, visual=90, max_error=20)
    assert score(picture, data) >= 90
    assert vqtool.verify(data, against=picture).max_error <= 20


def test_visual_100_is_exact_and_a_floor_out_of_reach_is_named():
    assert np.array_equal(vqtool.decode(vqtool.encode(photo(), visual=100)), photo())
    with pytest.raises(
        vqtool.TargetError, match="99 in SSIMULACRA 2 is out of reach: the most that lbg gives is"
    ):
        vqtool.encode(photo(), scheme="lbg", visual=99)


@pytest.mark.parametrize("shape", [(8, 200, 3), (20, 90, 4), (40, 40, 1), (112, 92, 1)])
@pytest.mark.parametrize(("floor", "least_psnr"), [(80, 33.9), (90, 39.9)])
def test_visual_leaves_no_blur_where_the_metric_is_blind(shape, floor, least_psnr):
    picture = photo(*shape)
    encoded = encode_picture(Picture(picture), EncodeSettings(visual=floor))
    assert encoded.ssimulacra2 == score(picture, encoded.data) >= floor
    assert psnr(picture, np.atleast_3d(vqtool.decode(encoded.data))) >= least_psnr


def test_visual_warns_of_samples_that_use_little_of_their_range():
    with pytest.warns(vqtool.VqWarning, match="only 12 of their 16 bits, yet --visual is measured against"):
        vqtool.encode(photo(64, 64, 1, 4095), visual=80)


@pytest.mark.parametrize("options", [{"psnr": 40}, {"visual": 80}], ids=str)
def test_a_named_scheme_keeps_a_picture_that_it_happens_to_code_exactly(options):
    flat = np.full((100, 120), 77, np.uint8)
    assert way_of(vqtool.encode(flat, scheme="trellis", **options)) == "trellis"


def test_a_picture_too_small_for_the_metric_takes_the_score_as_its_quality():
    picture = photo(7, 300)
    assert vqtool.encode(picture, visual=60) == vqtool.encode(picture, quality=60, tune="eye")


@pytest.mark.parametrize("quality", [23, 70])
def test_tuned_for_the_eye_no_worse_is_by_the_eye(quality):
    chosen, own = (of_page(quality=quality, tune="eye", scheme=name) for name in (None, "trellis"))
    assert len(chosen) < len(own)
    assert score(PAGE, chosen) >= score(PAGE, own)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"visual": 101}, "visual must be a number from 0 to 100"),
        ({"visual": 80, "psnr": 40}, "psnr and visual each set the rate"),
        ({"tune": "ear"}, "tune must be 'psnr' or 'eye'"),
    ],
)
def test_wrong_targets_are_refused(options, words):
    with pytest.raises(vqtool.UsageError, match=words):
        vqtool.encode(PAGE, **options)


def test_an_exact_picture_that_needs_no_thumbnail_uses_nothing_new():
    details = vqtool.info(vqtool.encode(GRAIN[:9, :22], size="1M"))
    assert (details["scheme"], details["coded_with"]) == ("trellis", "the exact coder")


def test_a_photograph_does_not_hide_a_sparse_page():
    page = np.full((500, 700, 3), 250, np.uint8)
    page[20:34, 30:330] = PAGE[28:42, 40:140].repeat(3, axis=1)
    page[130:386, 200:456] = photo(256, 256) // 2 + np.tile(GRAIN[:64, :128] // 8, (4, 2, 1))
    assert way_of(vqtool.encode(page)) == "palette with trellis regions"
