"""What `train --remember` keeps, and what it says."""

from string import ascii_lowercase

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import vqtool
from tests.collections import frame, window
from tests.pictures import photo
from vqtool.codec.encoding import ways
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.templates.store import Coding, store_of
from vqtool.codec.training import appraisal, content, train
from vqtool.schemes import registry

FRAMES = [frame(number) for number in range(8)]
WINDOWS = [window(number) for number in range(6)]
UNRELATED = [frame(0, scene=scene) for scene in range(6)]


@pytest.fixture(autouse=True)
def trainings(monkeypatch):
    """The options of each call to train the networks, which changes nothing."""
    calls = []
    monkeypatch.setattr(
        registry.find("trellis"), "train", lambda pictures, options: calls.append(options) or options.built_in
    )
    return calls


def trained(pictures, **settings):
    settings = TrainSettings(**{"remember": True, "effort": 1, **settings})
    return train.train_codebook(pictures, settings, ReadSettings(), skipped=pytest.fail)


@pytest.mark.parametrize("pictures", [FRAMES, WINDOWS])
def test_the_networks_are_left_alone_where_content_gives_the_gain(pictures, trainings):
    result = trained(pictures)
    assert (trainings, result.note) == ([], train.NETWORKS_KEPT)
    assert result.appraisal.gain > 0.5
    assert result.appraisal.lossless.gain > 0.1
    assert result.appraisal.codebook_bytes == len(result.codebook.data)


def test_rounds_train_the_networks_on_what_the_content_leaves(trainings):
    assert trained(FRAMES, params={"rounds": 3}).note is None
    (options,) = trainings
    assert options.params["rounds"] == 3
    assert [reference.shape for reference in options.references] == [FRAMES[0].shape] * 7


def test_the_order_and_the_threads_change_nothing():
    pictures = FRAMES[:5] + WINDOWS[:4]
    assert trained(pictures).codebook.data == trained(pictures[::-1], threads=3).codebook.data


@pytest.mark.parametrize(("pictures", "budget"), [(FRAMES, "3k"), (WINDOWS, 1500)])
def test_the_content_stays_within_its_budget(pictures, budget):
    free, bound = (trained(pictures, params=params).codebook for params in ({}, {"budget": budget}))
    assert (
        0
        < bound.tables["tile_data"].size
        <= bound.provenance.params["budget"]
        < free.tables["tile_data"].size
    )


def test_a_background_with_no_noise_is_kept_exactly():
    codebook = trained([frame(number, noise=0) for number in range(8)]).codebook
    assert [template.coding for template in store_of(codebook).templates] == [Coding.EXACT]
    picture = frame(9, noise=0)
    assert (
        len(vqtool.encode(picture, codebook=codebook, max_error=0))
        < len(vqtool.encode(picture, max_error=0)) / 5
    )


def test_a_logo_that_all_have_exactly_is_kept_exactly():
    def shot(number):
        picture = frame(number, scene=number + 1)
        picture[:40] = frame(0)[:40]
        return picture

    codebook = trained([shot(number) for number in range(7)]).codebook
    plain, helped = (vqtool.encode(shot(9), codebook=each, max_error=0) for each in (None, codebook))
    assert len(helped) < 0.7 * len(plain)


@pytest.mark.parametrize(
    ("pictures", "other", "is_measured"),
    [
        (FRAMES[:2], FRAMES[7], False),
        (FRAMES[:3], FRAMES[7], True),
        (WINDOWS[:2], WINDOWS[5], False),
        (FRAMES[:1] * 6, FRAMES[7], False),
    ],
)
def test_few_or_identical_pictures_are_remembered(pictures, other, is_measured):
    result = trained(pictures)
    assert (result.report != train.TOO_FEW, result.codebook.provenance.pictures) == (
        is_measured,
        len(pictures),
    )
    plain, helped = (vqtool.encode(other, codebook=each, psnr=36) for each in (None, result.codebook))
    assert len(helped) < 0.6 * len(plain)


def test_pictures_that_are_turned_a_little_share_a_background():
    scene = Image.fromarray(
        np.block([[frame(0, scene=2 * y + x, channels=1)[..., 0] for x in (0, 1)] for y in (0, 1)])
    )

    def scan(degrees):
        return np.asarray(scene.rotate(degrees, Image.Resampling.BICUBIC))[8:-8, 8:-8]

    codebook = trained([scan(degrees) for degrees in (-1.2, -0.6, 0, 0.5, 1.1, 1.4)]).codebook
    picture = scan(-0.9)
    plain, helped = (vqtool.encode(picture, codebook=each, psnr=34) for each in (None, codebook))
    assert len(helped) < 0.4 * len(plain)
    exact = vqtool.encode(picture, codebook=codebook, max_error=0)
    assert vqtool.info(exact)["codebook"] == codebook.id
    assert np.array_equal(
        vqtool.decode(exact, codebook=codebook, region=(70, 50, 90, 61)), picture[50:111, 70:160]
    )


def test_a_lossy_screen_is_not_much_larger_than_its_exact_file():
    words = ["".join(word) for word in np.random.default_rng(0).choice([*ascii_lowercase], (20, 6))]

    def screen(number):
        image, rng = Image.new("RGB", (320, 200), "white"), np.random.default_rng(number)
        for top in range(0, 190, 19):
            ImageDraw.Draw(image).text(
                (4, top), " ".join(rng.choice(words, 7)), "#222", ImageFont.load_default(13)
            )
        return np.asarray(image)

    codebook = trained([screen(number) for number in range(3)]).codebook
    lossy, exact = (vqtool.encode(screen(9), codebook=codebook, max_error=each) for each in (None, 0))
    assert len(lossy) <= len(exact) + ways.THUMBNAIL_BYTES


def test_photographs_among_screens_neither_hide_their_gain_nor_take_their_room():
    codebook = trained(WINDOWS + [photo(200, 300, seed=seed) for seed in range(4)]).codebook
    assert {each.geometry.width for each in store_of(codebook).templates} == {WINDOWS[0].shape[1]}


def test_a_large_picture_is_measured_in_bands(monkeypatch):
    whole = trained(FRAMES).appraisal
    monkeypatch.setattr(appraisal, "MOST_MEASURED_PIXELS", 96 * 64)
    monkeypatch.setattr(appraisal, "BAND_ROWS", 16)
    banded = trained(FRAMES).appraisal
    assert banded.lossless.before == pytest.approx(whole.lossless.before, rel=0.1)
    assert 0 < abs(banded.gain - whole.gain) < 0.15


def test_the_eye_has_its_own_tuning():
    codebook = trained(FRAMES, tune="eye").codebook
    data = vqtool.encode(frame(9), codebook=codebook, visual=70)
    assert (vqtool.info(data)["tune"], vqtool.info(data)["codebook"]) == ("eye", codebook.id)
    assert len(data) < len(vqtool.encode(frame(9), visual=70)) / 2


@pytest.mark.parametrize(("tune", "most"), [("psnr", 0.33), ("eye", 0.5)])
def test_a_digit_is_not_replaced_by_a_remembered_one_like_it(tune, most):
    def stamped(number, text):
        image = Image.fromarray(frame(number, shake=(0, 0)))
        ImageDraw.Draw(image).rectangle((0, 0, 127, 31), "white")
        ImageDraw.Draw(image).text((8, 8), text, "black", ImageFont.load_default(13))
        return np.asarray(image)

    codebook = trained([stamped(number, "836 508 836") for number in range(4)], tune=tune).codebook
    new, old = stamped(9, "638 906 938"), stamped(9, "836 508 836")
    data = vqtool.encode(new, codebook=codebook, quality=0, scheme="trellis")
    assert vqtool.info(data)["codebook"] == codebook.id
    error, change = (each - new.astype(float) for each in (vqtool.decode(data, codebook=codebook), old))
    assert np.vdot(error, change) < most * np.vdot(change, change)


def test_signed_pictures():
    signed = [frame(number, channels=1, peak=4095).astype(np.int16) - 2048 for number in range(7)]
    codebook = trained(signed[1:]).codebook
    data = vqtool.encode(signed[0], codebook=codebook, max_error=0)
    assert vqtool.info(data)["codebook"] == codebook.id
    assert np.array_equal(vqtool.decode(data, codebook=codebook), signed[0].squeeze())


@pytest.mark.parametrize(
    "pictures", [UNRELATED, FRAMES[:1], [photo(1, 1), photo(3, 900), photo(7, 7, 1)] * 2]
)
def test_where_nothing_recurs_nothing_is_kept(pictures, trainings):
    result = trained(pictures)
    assert (result.codebook.template_count, result.note, len(trainings)) == (0, train.NOTHING_RECURS, 1)


def test_nor_is_a_scene_that_few_of_the_pictures_show(monkeypatch):
    monkeypatch.setattr(content, "LEAST_MEAN_GAIN", 0.5)
    assert trained(FRAMES).codebook.template_count == 1
    assert trained(FRAMES[:5] + UNRELATED[1:] + [photo(96, 128)]).codebook.template_count == 0


@pytest.mark.parametrize(
    ("pictures", "note"), [(FRAMES, train.HINT), (WINDOWS * 2, train.HINT), (UNRELATED, None)]
)
def test_without_the_flag_it_is_named_if_it_would_help(pictures, note):
    result = trained(pictures, remember=False)
    assert (result.note, result.codebook.remembers) == (note, False)
    assert "budget" not in result.codebook.provenance.params


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"remember": True, "scheme": "lbg"}, "lbg cannot use remembered content"),
        ({"params": {"budget": 5}}, "give --remember too"),
        ({"remember": True, "params": {"budget": "1G"}}, "budget is a whole number from 0 to 60000000"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(vqtool.UsageError, match=message):
        vqtool.train(FRAMES, **options)
