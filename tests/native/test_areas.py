import numpy as np
import pytest

from tests.pictures import photo, screenshot
from vqtool.entropy import exact
from vqtool.native import areas


def picture(samples):
    return samples, samples.shape, int(np.iinfo(samples.dtype).max)


def flooded(plane, step):
    """Each pixel's lowest-numbered fellow, spread from neighbour to neighbour."""
    labels, plane = np.arange(plane.size).reshape(plane.shape), plane.astype(int)
    for _ in range(plane.size):
        for own, values in ((labels, plane), (labels.T, plane.T)):
            near, least = np.abs(np.diff(values, axis=0)) <= step, np.minimum(own[1:], own[:-1])
            own[1:][near] = least[near]
            own[:-1][near] = np.minimum(own[:-1], least)[near]
    return np.unique(labels, return_inverse=True)[1].reshape(plane.shape)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (17, 19)])
@pytest.mark.parametrize("gently", [False, True])
def test_labels_are_the_connected_areas(shape, gently):
    samples = np.random.default_rng(0).choice(np.array([0, 0, 0, 3, 7], np.uint8), (*shape, 1))
    labels = np.empty(shape, np.int32)
    areas.label(picture(samples), gently, labels)
    assert np.array_equal(labels, flooded(samples[..., 0], 3 * gently))


def test_traits_count_gentle_rough_and_crisp_pixels():
    row = np.array([9] * 4 + [10] * 8 + [200] * 7, np.uint8)
    traits = np.empty((1, 3, 3), np.uint8)
    areas.traits(picture(np.tile(row[:, None], (5, 1, 3))), traits)
    assert traits.tolist() == [[[10, 0, 0], [0, 10, 10], [0, 0, 0]]]


@pytest.mark.parametrize(
    "samples", [photo(200, 300), photo(150, 90, 1, 65535), photo(1, 9000), photo(9000, 1)]
)
def test_the_survey_knows_a_photograph(samples):
    drawnness, exact_bits, novelty = areas.survey(picture(samples))
    assert novelty > 0.9
    assert drawnness < 0.01
    assert 0.4 < exact_bits / (8 * len(exact.encode(samples, picture(samples)[2]))) < 1.2


def test_the_survey_knows_text_and_repeats():
    assert areas.survey(picture(screenshot()))[0] > 0.1
    tile = photo(100, 128)
    assert areas.survey(picture(np.tile(tile, (4, 4, 1))))[1] < 2 * areas.survey(picture(tile))[1]


def test_a_wrong_buffer_is_refused():
    with pytest.raises(ValueError, match="samples"):
        areas.survey((photo(), (64, 81, 3), 255))
    with pytest.raises(ValueError, match="labels"):
        areas.label(picture(photo()), False, np.empty(5, np.int32))
