import numpy as np
import pytest

from vqtool.transforms.blocks import bands, from_blocks, to_blocks


def test_blocks_are_in_raster_order_with_edges_repeated():
    plane = np.arange(9).reshape(3, 3)
    assert to_blocks(plane, 2).tolist() == [[0, 1, 3, 4], [2, 2, 5, 5], [6, 7, 6, 7], [8, 8, 8, 8]]


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (17, 13), (16, 32)])
@pytest.mark.parametrize("side", [1, 3, 4, 16])
def test_a_plane_comes_back(shape, side):
    plane = np.random.default_rng(0).integers(-999, 999, shape[::-1], np.int16).T
    assert np.array_equal(from_blocks(to_blocks(plane, side), shape, side), plane)


@pytest.mark.parametrize("shape", [(1, 1), (1000, 700), (3, 10**6)])
def test_bands_cover_each_row_once(shape):
    assert [row for band in bands(shape) for row in range(band.start, band.stop)] == list(range(shape[0]))


def test_a_band_counts_every_channel():
    assert list(bands((5, 10, 3), 60)) == [slice(0, 2), slice(2, 4), slice(4, 5)]
