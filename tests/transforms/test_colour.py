import numpy as np
import pytest

from vqtool.transforms.colour import to_luma_chroma, to_rgb

RGB = np.random.default_rng(0).integers(-32768, 32768, (3, 10_000), np.int32)


def test_colours_come_back_within_two():
    assert np.abs(np.array(to_rgb(*to_luma_chroma(*RGB // 8))) - RGB // 8).max() <= 2


def test_grey_has_no_chroma():
    luma, orange, purple = to_luma_chroma(RGB[0], RGB[0], RGB[0])
    assert np.array_equal(luma, RGB[0])
    assert not orange.any()
    assert not purple.any()


def test_the_planes_errors_add_up_to_the_pictures():
    planes = np.array(to_luma_chroma(*RGB), float)
    assert (planes**2).sum(axis=0) == pytest.approx((RGB.astype(float) ** 2).mean(axis=0), rel=0.01)
