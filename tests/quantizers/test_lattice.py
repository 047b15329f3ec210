from itertools import product

import numpy as np
import pytest

from vqtool.errors import FormatError
from vqtool.quantizers import lattice


def pyramid(dimension, radius):
    """Every point, in the order of their indices."""
    values = [0, *(sign * size for size in range(1, radius + 1) for sign in (1, -1))]
    return np.array([p for p in product(values, repeat=dimension) if sum(map(abs, p)) == radius], np.int16)


def as_limbs(numbers, radius, dimension=16):
    size_bytes = 4 * lattice.limbs(dimension, radius)
    return np.array([np.frombuffer(number.to_bytes(size_bytes, "little"), "<u4") for number in numbers])


def test_counts_follow_the_papers_recurrence():
    count = lattice.count
    assert [count(16, radius) for radius in range(4)] == [1, 32, 512, 5472]
    for v, k in product(range(2, 17), (1, 2, 7, 300)):
        assert count(v, k) == count(v - 1, k) + count(v - 1, k - 1) + count(v, k - 1)


@pytest.mark.parametrize("bits", [0, 4.9, 5, 9, 16, 63.5, 64, 144])
def test_the_radius_is_the_largest_that_fits(bits):
    radius = lattice.largest_radius(16, bits)
    assert lattice.count(16, radius) <= 2**bits < lattice.count(16, radius + 1)


@pytest.mark.parametrize(("dimension", "radius"), [(1, 3), (2, 1), (3, 4), (5, 3), (4, 0)])
def test_points_are_numbered_in_order(dimension, radius):
    points = pyramid(dimension, radius)
    assert len(points) == lattice.count(dimension, radius)
    indices = lattice.rank(points)
    assert indices.ravel().tolist() == list(range(len(points)))
    assert np.array_equal(lattice.unrank(indices, lattice.radii_of(points), dimension), points)


@pytest.mark.parametrize("radius", [2, 13, 58, 59, 300, 4095, 32767])
def test_indices_of_any_size_come_back(radius):
    count = lattice.count(16, radius)
    indices = as_limbs([0, count - 1, *(count * n // 37 for n in range(37))], radius)
    points = lattice.unrank(indices, np.full(len(indices), radius, np.uint16), 16)
    assert points[:2].tolist() == [[0] * 15 + [radius], [-radius] + [0] * 15]
    assert set(lattice.radii_of(points)) == {radius}
    assert np.array_equal(lattice.rank(points), indices)


@pytest.mark.parametrize("radius", [0, 3, 100])
def test_an_index_past_the_last_is_refused(radius):
    with pytest.raises(FormatError, match="beyond its pyramid"):
        lattice.unrank(as_limbs([lattice.count(16, radius)], radius), np.array([radius], np.uint16), 16)


@pytest.mark.parametrize("radius", [1, 2, 6])
def test_the_search_is_as_good_as_a_full_one(radius):
    rng = np.random.default_rng(radius)
    steps = np.array([90, 7, 200, 31], np.int32)
    vectors = (rng.laplace(size=(400, 4)) * rng.choice([0, 20, 900], (400, 1))).astype(np.int16)
    points = lattice.nearest_points(vectors, steps, radius)
    least = ((vectors[:, None] - pyramid(4, radius) * steps) ** 2).sum(axis=2).min(axis=1)
    assert set(lattice.radii_of(points)) == {radius}
    assert np.array_equal(((vectors - points * steps) ** 2).sum(axis=1), least)


def test_a_step_of_zero_is_refused():
    with pytest.raises(ValueError, match="step is out of range"):
        lattice.nearest_points(np.ones((1, 2), np.int16), np.array([1, 0], np.int32), 2)
