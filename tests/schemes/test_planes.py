import numpy as np
import pytest

from tests.pictures import photo, psnr
from vqtool.schemes.base import Raster
from vqtool.schemes.planes import BLACK, WHITE, from_planes, plane_shapes, to_planes, training_planes


@pytest.mark.parametrize("peak", [1, 3, 255, 256, 1023, 4095])
def test_grey_of_up_to_12_bits_comes_back_exactly(peak):
    ramp = np.arange(peak + 1, dtype=np.uint8 if peak <= 255 else np.uint16).reshape(1, -1, 1)
    (plane,) = to_planes(Raster(ramp, peak))
    assert (plane.min(), plane.max()) == (BLACK, WHITE)
    restored = from_planes([plane], peak)
    assert restored.dtype == ramp.dtype
    assert np.array_equal(restored, ramp)


@pytest.mark.parametrize(("peak", "most_error"), [(255, 0), (4095, 2), (65535, 40)])
def test_colour_comes_back(peak, most_error):
    noise = np.random.default_rng(0).integers(
        0, peak + 1, (300, 301, 3), np.uint8 if peak <= 255 else np.uint16
    )
    restored = from_planes(to_planes(Raster(noise, peak)), peak)
    assert np.abs(restored.astype(int) - noise).max() <= most_error


@pytest.mark.parametrize("size", [(1, 1), (2, 1), (63, 81)])
def test_half_chroma_is_doubled_again(size):
    picture = Raster(photo(*size), 255)
    planes = to_planes(picture, half_chroma=True)
    assert [plane.shape for plane in planes] == plane_shapes(picture.geometry, half_chroma=True)
    assert psnr(picture.samples, from_planes(planes, 255)) > 38


def test_values_past_the_range_do_not_wrap():
    assert from_planes([np.array([[-32768, 32767]], np.int16)], 255).ravel().tolist() == [0, 255]


def test_only_real_colour_trains_chroma():
    grey, colour = Raster(photo(channels=1), 255), Raster(photo(), 255)
    grey_as_rgb = Raster(grey.samples.repeat(3, axis=2), 255)
    mixed = training_planes([grey, colour, grey_as_rgb])
    assert (len(mixed.luma), len(mixed.chroma), mixed.has_colour) == (3, 2, True)
    colourless = training_planes([grey, grey_as_rgb])
    assert not colourless.has_colour
    levels = [plane.mean() for plane in colourless.chroma]
    assert min(levels) < -1500 < 1500 < max(levels)
    assert abs(np.median(levels)) < 2
