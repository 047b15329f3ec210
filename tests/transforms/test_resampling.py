import numpy as np
import pytest
from scipy import ndimage

from vqtool.transforms.resampling import bilinear, block_means, hold


@pytest.mark.parametrize("shape", [(1, 1), (17, 13, 3), (16, 8, 2), (9, 9001)])
@pytest.mark.parametrize("factor", [2, 4, 256, 2**40])
def test_block_means_are_of_the_samples_that_exist(shape, factor):
    samples = np.random.default_rng(0).integers(60_000, 65536, shape, np.uint16)
    starts = [np.array(range(0, side, factor)) for side in shape[:2]]
    sums, areas = (
        np.add.reduceat(np.add.reduceat(values, starts[0], 0), starts[1], 1)
        for values in (samples.astype(float), np.ones(shape))
    )
    means = block_means(samples, factor)
    assert means.dtype == np.uint16
    assert np.array_equal(means, np.floor(sums / areas + 0.5))


def test_a_large_block_does_not_overflow():
    assert block_means(np.full((256, 256), 65535, np.uint16), 256).tolist() == [[65535]]


def test_hold_repeats_and_crops():
    assert hold(np.array([[1, 2], [3, 4]]), (3, 3)).tolist() == [[1, 1, 2], [1, 1, 2], [3, 3, 4]]
    assert hold(np.array([[1, 2]]), (2, 5), 4).tolist() == [[1, 1, 1, 1, 2]] * 2


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (9, 4), (30, 5000)])
@pytest.mark.parametrize("dtype", [np.int16, np.uint16, np.uint8])
def test_bilinear_matches_scipy(shape, dtype):
    plane = np.random.default_rng(0).integers(np.iinfo(dtype).min, np.iinfo(dtype).max + 1, shape, dtype)
    wanted = np.floor(ndimage.zoom(plane.astype(float), 2, order=1, mode="nearest", grid_mode=True) + 0.501)
    assert np.array_equal(bilinear(plane, (2 * shape[0] - 1, 2 * shape[1])), wanted[:-1])
