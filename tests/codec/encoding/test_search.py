import math

import numpy as np
import pytest

from vqtool.codec.encoding.search import Search


def searching(slack_of, tolerance=0.08):
    return Search(lambda knob: (slack_of(knob), knob), hard=-60, easy=160, tolerance=tolerance)


@pytest.mark.parametrize("floor", [22, 27.5, 33, 41, 55])
@pytest.mark.parametrize("slope", [0.1, 0.19, 0.4])
def test_a_bent_curve_takes_few_trials_even_from_a_poor_guess(floor, slope):
    search = searching(lambda knob: 26 + 0.15 * knob + 0.0005 * knob**2 - floor)
    search.interpolate(55, slope)
    assert search.close_enough
    assert len(search.points) <= 7


@pytest.mark.parametrize("seed", range(20))
def test_a_noisy_curve_still_ends_within_the_tolerance(seed):
    noise = np.random.default_rng(seed).normal(0, 0.07, 30_000)
    search = searching(lambda knob: 0.19 * (knob - 37) + noise[int(100 * knob)])
    search.interpolate(55, 0.19)
    assert search.close_enough


@pytest.mark.parametrize("run", [lambda s: s.interpolate(55, 0.19), lambda s: s.bisect(0.05)])
class TestEitherMethod:
    def test_a_miss_gives_the_nearest(self, run):
        search = searching(lambda knob: 0.001 * knob - 5)
        run(search)
        assert (search.met, search.best) == (False, 160)
        assert len(search.points) <= 4

    def test_a_target_that_is_always_met_gives_the_hard_end(self, run):
        search = searching(lambda knob: math.inf)
        run(search)
        assert (search.met, search.best) == (True, -60)

    @pytest.mark.parametrize("above", [3, math.inf])
    def test_a_step_is_found_from_the_side_that_meets_it(self, run, above):
        search = searching(lambda knob: above if knob >= 71.3 else -2)
        run(search)
        assert 71.3 <= search.best < 71.4

    def test_a_knob_may_run_backwards(self, run):
        search = Search(lambda knob: (0.19 * (knob + 20), -knob), hard=-160, easy=60, tolerance=0.08)
        run(search)
        assert 19.5 < search.best <= 20


def test_a_small_step_with_no_noise_is_soon_given_up():
    search = searching(lambda knob: 0.3 if knob >= 71.3 else -0.3)
    search.interpolate(55, 0.19, nudges=160)
    assert (search.met, search.close_enough) == (True, False)
    assert len(search.points) <= 60
