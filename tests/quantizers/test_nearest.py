import numpy as np
import pytest

from vqtool.native import nearest as kernel
from vqtool.quantizers.nearest import ideal_bits, nearest, rate_penalties, search


def brute_force(vectors, codewords, penalties):
    costs = ((vectors[:, None].astype(np.int64) - codewords) ** 2).sum(axis=2) + penalties
    return costs.argmin(axis=1).tolist(), costs.min(axis=1).tolist()


@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 9, 16, 64, 257])
@pytest.mark.parametrize("reach", [2, 2048, 9000, 32768])  # full of ties; usual; astride 32 bits; extreme
def test_every_search_agrees_with_brute_force(dimension, reach, on_both_cpus):
    rng = np.random.default_rng([dimension, reach])
    for size, most_penalty, brightness in (
        (1, 1, 0),
        (17, 4, 1),
        (100, 1, 1),
        (70, reach**2, 0),
        (33, 2**40, 0),
    ):
        spread = (
            rng.integers(-reach, reach, (size + 60, dimension)) * rng.random((size + 60, 1)) ** brightness
        )
        shade = rng.integers(-reach, reach, (size + 60, 1)) * brightness
        both = (spread + shade).clip(-32768, 32767).astype(np.int16)
        vectors, codewords = both[size - 1 :], both[:size]
        penalties = rng.integers(0, most_penalty, size)

        def searches(vectors=vectors, codewords=codewords, penalties=penalties):
            found = [search(vectors, codewords, penalties, fast=fast) for fast in (True, False)]
            return [(matches.indices.tolist(), matches.costs.tolist()) for matches in found]

        tuned, portable = on_both_cpus(searches)
        assert tuned == portable == [brute_force(vectors, codewords, penalties)] * 2


def test_a_tie_on_the_very_bound_goes_to_the_lowest_index():
    codewords = np.repeat(np.arange(200, -200, -2, dtype=np.int16)[:, None], 3, axis=1)
    assert nearest(codewords - np.int16(1), codewords).tolist() == list(range(200))
    assert nearest(codewords + np.int16(1), codewords).tolist() == [0, *range(199)]


def test_the_farthest_points_do_not_wrap():
    matches = search(np.full((1, 256), -32768, np.int16), np.full((2, 256), 32767, np.int16))
    assert matches.costs.tolist() == [256 * 65535**2]


def test_threads_change_nothing():
    rng = np.random.default_rng(0)
    vectors = rng.integers(-500, 500, (20_001, 16), np.int16)
    assert np.array_equal(nearest(vectors, vectors[:256], threads=3), nearest(vectors, vectors[:256]))


def test_no_vectors_give_no_indices():
    assert nearest(np.empty((0, 4), np.int16), np.zeros((2, 4), np.int16)).shape == (0,)


def test_penalties_are_lambda_times_bits():
    assert rate_penalties(ideal_bits(np.array([4, 2, 2, 0])), 10).tolist() == [10, 20, 20, 40]


def test_the_kernels_check_their_arguments():
    vectors, indices, costs = np.zeros((3, 4), np.int16), np.zeros(3, np.int32), np.zeros(3, np.int64)
    with pytest.raises(ValueError, match="vectors must hold aligned int16"):
        nearest(vectors.astype(np.int32), vectors)
    with pytest.raises(ValueError, match="number of codewords"):
        nearest(vectors, vectors[:0])
    with pytest.raises(ValueError, match="penalty is out of range"):
        nearest(vectors, vectors, costs - 1)
    with pytest.raises(ValueError, match="vectors must hold 12 elements"):
        kernel.search(vectors[:2], vectors, costs, 4, True, indices, costs.copy())
    with pytest.raises(ValueError, match="names no cell"):
        kernel.tally(vectors, indices + 2, 4, np.zeros((2, 4), np.int64))
