"""The tuning for the eye, as a user meets it."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.pictures import photo, psnr
from vqtool.codec.codebooks import built_in
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.training.train import train_codebook
from vqtool.formats import vqz
from vqtool.metrics.ssimulacra2 import ssimulacra2


def for_eye(picture, **options):
    return vqtool.encode(picture, scheme="trellis", tune="eye", **options)


def score(picture, data, peak=255):
    return ssimulacra2(picture, np.atleast_3d(vqtool.decode(data)), peak)


@pytest.mark.parametrize(("tune", "version"), [("psnr", 1), ("eye", 2)])
@pytest.mark.parametrize("effort", [1, 2, 3])
def test_only_files_for_the_eye_are_of_version_2(effort, tune, version):
    for rate in ({}, {"size": 500}, {"max_error": 6, "quality": 50}):
        details = vqtool.info(vqtool.encode(photo(), effort=effort, tune=tune, **rate))
        assert (details["tune"], details["scheme_version"]) == (tune, version)
        assert details["codebook"] == built_in.default("trellis", effort, tune=tune).id


def test_an_exact_file_has_no_tuning():
    details = vqtool.info(vqtool.encode(photo(), tune="eye", max_error=0))
    assert (details["tune"], details["scheme_version"], details["codebook"]) == (None, 1, None)


def test_at_one_size_each_tuning_wins_by_its_own_measure(data):
    for name in ("kodim04", "kodim13"):
        picture = np.asarray(Image.open(data / "kodak" / f"{name}.png"))
        eye, plain = (vqtool.encode(picture, bpp=0.8, tune=tune) for tune in ("eye", "psnr"))
        assert score(picture, eye) > score(picture, plain) + 3
        assert psnr(picture, vqtool.decode(plain)) > psnr(picture, vqtool.decode(eye))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_deep_picture_costs_and_looks_as_a_shallow_one_does(channels):
    shallow = photo(96, 128, channels)
    deep = shallow.astype(np.uint16) * 256 + np.random.default_rng(0).integers(
        256, size=shallow.shape, dtype=np.uint16
    )
    files = for_eye(shallow), for_eye(deep, bits=16)
    colour = [
        sum(layer["bytes"] - layer["alpha_bytes"] for layer in vqtool.info(file)["layers"]) for file in files
    ]
    assert colour[1] == pytest.approx(colour[0], rel=0.15)
    assert score(deep, files[1], 65535) == pytest.approx(score(shallow, files[0]), abs=4)
    if channels % 2 == 0:
        assert np.array_equal(vqtool.decode(files[1])[..., -1], deep[..., -1])


@pytest.mark.parametrize("peak", [1, 15, 255])
def test_flat_colours_come_back_exactly(peak):
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * peak
    for colour in [*corners, *np.random.default_rng(0).integers(peak + 1, size=(12, 3))]:
        flat = np.full((20, 30, 3), colour, np.uint8)
        assert np.array_equal(vqtool.decode(for_eye(flat, bits=peak.bit_length())), flat), colour


def test_saturated_colours_keep_their_hue_and_their_light():
    corners = np.indices((2, 2, 2)).reshape(3, -1).T.astype(np.uint8) * 255
    picture = corners[np.random.default_rng(0).integers(8, size=(8, 8))].repeat(32, 0).repeat(32, 1)
    data = for_eye(picture, quality=80)
    assert score(picture, data) > 75
    errors = (vqtool.decode(data) / 255) ** 2.2 - picture / 255
    assert np.abs(errors.reshape(8, 32, 8, 32, 3).mean(axis=(1, 3))).max() < 0.03


def test_a_dark_gradient_has_no_bands():
    y, x = np.mgrid[:256, :256]
    ramp = np.dstack([x * 16 + y * 4, x * 12 + y * 8, x * 20]).astype(np.uint16)  # up to 20 of 255
    errors = (vqtool.decode(for_eye(ramp, bits=16, quality=80)) - ramp.astype(float)) / 257
    assert np.abs(errors).max() < 2
    assert np.abs(np.diff(errors, axis=1)).max() < 0.4


def test_a_plain_area_beside_texture_is_coded_more_finely():
    rng = np.random.default_rng(0)
    faint, strong = (
        np.asarray(
            Image.fromarray(rng.normal(0, 1, (64, 32)).astype(np.float32)).resize((128, 256), Image.BICUBIC)
        )
        * size
        for size in (6, 40)
    )
    picture = (128 + np.hstack([faint, strong])).clip(0, 255).astype(np.uint8)
    errors = (vqtool.decode(for_eye(picture, quality=85)) - picture.astype(float)) ** 2
    assert errors[:, 136:].mean() > 2 * errors[:, :120].mean()


def test_layers_regions_and_threads_work_as_for_psnr():
    picture = photo(600, 530)
    data = for_eye(picture, threads=1)
    assert for_eye(picture, threads=3) == data
    whole = vqtool.decode(data, threads=1)
    assert np.array_equal(vqtool.decode(data, region=(100, 280, 50, 60), threads=2), whole[280:340, 100:150])
    scores = [psnr(picture, vqtool.decode(data, layers=count)) for count in range(1, 6)]
    assert scores == sorted(scores)
    assert psnr(np.asarray(Image.fromarray(picture).reduce(2)), vqtool.decode(data, reduce=1)) > 30


def test_a_codebook_implies_its_tuning():
    settings = TrainSettings(tune="eye", effort=1, params={"rounds": 1})
    trained = train_codebook([photo(seed=seed) for seed in range(3)], settings, ReadSettings(), skipped=print)
    codebook = trained.codebook
    assert "at equal SSIMULACRA 2" in trained.report
    assert (codebook.scheme_version, vqtool.info(codebook)["tune"]) == (2, "eye")
    assert vqtool.info(vqtool.encode(photo(), codebook=codebook))["tune"] == "eye"
    with pytest.raises(vqtool.UsageError, match="the codebook is tuned for the eye: leave out --tune"):
        vqtool.encode(photo(), codebook=codebook, tune="psnr")


def test_visual_keeps_a_codebook_that_is_tuned_for_psnr():
    codebook = built_in.default("trellis", 1).load()
    data = vqtool.encode(photo(), codebook=codebook, visual=80)
    assert vqtool.info(data)["codebook"] == codebook.id
    assert score(photo(), data) >= 80
    with pytest.raises(vqtool.UsageError, match="the codebook is tuned for PSNR"):
        vqtool.encode(photo(), codebook=codebook, tune="eye")


def test_other_schemes_cannot_be_trained_for_the_eye():
    with pytest.raises(vqtool.UsageError, match="lbg has no tuning for the eye"):
        vqtool.train([photo()], scheme="lbg", tune="eye")


@pytest.mark.parametrize(("tune", "claimed"), [("eye", 1), ("psnr", 2)])
def test_a_file_of_another_version_than_its_codebook_is_refused(tune, claimed):
    file = vqz.parse(vqtool.encode(photo(), tune=tune))
    with pytest.raises(vqtool.FormatError, match="of another version of trellis than its codebook"):
        vqtool.decode(vqz.pack(replace(file.header, scheme_version=claimed), file.layers))
