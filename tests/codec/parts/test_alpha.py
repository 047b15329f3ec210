"""Alpha, and the other channels that a scheme never sees."""

import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr


def disc(side=96):
    """Alpha that fades from the middle to nothing."""
    distance = np.hypot(*(np.indices((side, side)) - side / 2))
    return np.clip((side / 3 - distance) * 40, 0, 255).astype(np.uint8)


def test_grey_saved_as_rgb_costs_what_grey_costs():
    grey = photo(channels=1)
    data = vqtool.encode(grey.repeat(3, axis=2))
    assert len(data) == len(vqtool.encode(grey))
    assert np.array_equal(vqtool.decode(data), np.dstack([vqtool.decode(vqtool.encode(grey))] * 3))


def test_one_coloured_pixel_is_not_taken_for_grey():
    picture = photo(400, 300, 1).repeat(3, axis=2)
    picture[-1, -1, 2] ^= 1
    assert np.array_equal(vqtool.decode(vqtool.encode(picture, max_error=0, effort=1)), picture)


@pytest.mark.parametrize(("channels", "peak"), [(1, 255), (3, 255), (3, 65535)])
def test_opaque_alpha_costs_nothing(channels, peak):
    colour = photo(channels=channels, peak=peak)
    data = vqtool.encode(np.dstack([colour, np.full_like(colour[..., 0], peak)]))
    assert len(data) == len(vqtool.encode(colour))
    assert (vqtool.decode(data)[..., -1] == peak).all()


def test_cheap_alpha_is_exact_from_the_first_layer():
    picture = np.dstack([photo(96, 96), disc()])
    assert np.array_equal(vqtool.decode(vqtool.encode(picture, quality=0), layers=1)[..., 3], disc())


@pytest.mark.filterwarnings("ignore::vqtool.VqWarning")
def test_costly_alpha_is_previewed_early_and_exact_in_the_end():
    picture = photo(200, 168, 4)
    data = vqtool.encode(picture, quality=0)
    layers = vqtool.info(data)["layers"]
    assert layers[0]["end"] < 400
    assert psnr(picture[..., 3], vqtool.decode(data, layers=len(layers) - 1)[..., 3]) > 28
    assert vqtool.decode(data[: layers[0]["end"]], partial=True, reduce=1).shape == (100, 84, 4)
    assert np.array_equal(vqtool.decode(data)[..., 3], picture[..., 3])
    for side in (2, 8):
        means = picture[..., 3].reshape(200 // side, side, -1, side).mean(axis=(1, 3))
        assert np.abs(vqtool.decode(data, reduce=side.bit_length() - 1)[..., 3] - means).max() <= 0.5


@pytest.mark.parametrize("hidden", [0, 255])
@pytest.mark.parametrize("options", [{"quality": 20}, {"scheme": "lbg"}, {"max_error": 0}])
@pytest.mark.parametrize("reduce", [0, 2])
def test_hidden_colour_leaves_no_fringe(hidden, options, reduce):
    colour = np.where(disc()[..., None] > 0, (200, 120, 60), hidden).astype(np.uint8)
    decoded = vqtool.decode(vqtool.encode(np.dstack([colour, disc()]), **options), reduce=reduce)
    assert np.abs(decoded[decoded[..., 3] > 0, :3].astype(int) - (200, 120, 60)).max() <= 12


def test_a_bound_or_a_floor_covers_hidden_colour_too():
    picture = np.dstack([photo(96, 96), disc()])
    assert np.array_equal(vqtool.decode(vqtool.encode(picture, max_error=0)), picture)
    bounded = vqtool.decode(vqtool.encode(picture, max_error=5))
    assert np.abs(bounded.astype(int) - picture).max() <= 5
    assert np.array_equal(bounded[..., 3], disc())
    assert psnr(picture, vqtool.decode(vqtool.encode(picture, psnr=40))) >= 40


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 5)])
def test_a_picture_that_is_all_hidden_or_nearly(shape):
    picture = np.dstack([photo(*shape), np.zeros(shape, np.uint8)])
    for corner in (0, 1):
        picture[-1, -1, 3] = corner
        assert np.array_equal(vqtool.decode(vqtool.encode(picture))[..., 3], picture[..., 3])
