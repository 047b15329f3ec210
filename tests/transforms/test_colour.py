import numpy as np
import pytest

from vqtool.transforms.colour import to_luma_chroma, to_rgb

RGB = np.random.default_rng(0).integers(-32768, 32768, (3, 10_000), np.int32)


def test_colours_come_back_within_two():
    planes = np.array(to_luma_chroma(*RGB // 8), np.int16)
    assert np.abs(to_rgb(*planes, np.arange(8192, dtype=np.uint16)).T - (RGB // 8 + 4096)).max() <= 2


@pytest.mark.parametrize("table", [np.arange(256, dtype=np.uint8), np.arange(16384, dtype=np.uint16)])
def test_the_inverse_clamps_before_and_after(table):
    middle, planes = len(table) // 2, RGB * len(table) // 50_000
    luma, orange, purple = planes.clip(-middle, middle - 1)
    warmth, tint = (orange * 20066 + 8192) >> 14, (purple * 11585 + 8192) >> 14
    wanted = np.array([luma + tint + warmth, luma - 2 * tint, luma + tint - warmth]) + middle
    assert np.array_equal(to_rgb(*planes.astype(np.int16), table).T, wanted.clip(0, len(table) - 1))


def test_grey_has_no_chroma():
    luma, orange, purple = to_luma_chroma(RGB[0], RGB[0], RGB[0])
    assert np.array_equal(luma, RGB[0])
    assert not orange.any()
    assert not purple.any()


def test_the_planes_errors_add_up_to_the_pictures():
    planes = np.array(to_luma_chroma(*RGB), float)
    assert (planes**2).sum(axis=0) == pytest.approx((RGB.astype(float) ** 2).mean(axis=0), rel=0.01)
