import numpy as np
import pytest

from vqtool.native import viterbi
from vqtool.quantizers import trellis


def next_state(state, parity):
    return state >> 1 ^ 33 * (state & 1) ^ 10 * parity


def uniform_costs(count, seed=0):
    """Squared errors, in half steps, to the nearest point of each quantiser and parity, far from zero."""
    x = np.random.default_rng(seed).uniform(100, 200, count)
    first = trellis.points(4)[:, 2:]
    return ((x[:, None, None] - first + 2) % 4 - 2) ** 2


def test_it_gains_what_64_states_should_over_a_scalar_quantiser():
    errors = uniform_costs(200_000)
    quantisers, parities = trellis.search(np.round(errors * 256).astype(int))
    mean_error = errors[np.arange(len(errors)), quantisers, parities].mean()
    scalar = 2**2 / 12  # at the same rate, its step is that of either quantiser
    assert 10 * np.log10(scalar / mean_error) == pytest.approx(1.27, abs=0.03)


@pytest.mark.parametrize("count", [1, 5, 15, 16, 17, 100])
def test_the_path_is_the_cheapest_that_the_trellis_allows(count):
    costs = np.random.default_rng(count).integers(0, 4096, (count, 2, 2))
    cheapest = {0: 0}
    for sample in costs:
        reached = {}
        for state, so_far in cheapest.items():
            for parity in (0, 1):
                to, cost = next_state(state, parity), so_far + sample[state & 1, parity]
                reached[to] = min(reached.get(to, cost), cost)
        cheapest = reached

    quantisers, parities = trellis.search(costs)
    state = 0
    for quantiser, parity in zip(quantisers.tolist(), parities.tolist(), strict=True):
        assert quantiser == state & 1
        state = next_state(state, parity)
    assert costs[np.arange(count), quantisers, parities].sum() == min(cheapest.values())


def test_both_kernels_break_ties_alike(on_both_cpus):
    costs = np.random.default_rng(0).choice([0, 1, 4095], (3001, 2, 2))
    tuned, portable = on_both_cpus(lambda: trellis.search(costs))
    assert np.array_equal(tuned, portable)


def test_the_kernel_refuses_costs_that_could_overflow():
    with pytest.raises(ValueError, match="a cost is out of range"):
        viterbi.search(np.full((1, 2, 2), 4096, np.int16), np.empty(1, np.uint8))
