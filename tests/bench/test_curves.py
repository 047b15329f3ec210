from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from vqtool.bench.curves import Curve, Point, bd_rate
from vqtool.bench.measuring import Measurement, Sweep
from vqtool.bench.metric import SSIMULACRA2
from vqtool.bench.pchip import Pchip
from vqtool.bench.summary import Summary

RATES, PSNRS = [0.15, 0.3, 0.5, 0.9, 1.5], [27, 30, 32.5, 36, 39]


def points(rates=RATES, psnrs=PSNRS, scale=1):
    pairs = zip(rates, psnrs, strict=True)
    return tuple(Point(0, round(1000 * scale * bpp), scale * bpp, psnr, None) for bpp, psnr in pairs)


def measurement(**curves):
    return Measurement(8000, {name: Sweep(each, ()) for name, each in curves.items()}, {}, {})


@pytest.mark.parametrize("seed", range(40))
def test_pchip_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(0.1, 3, 2 + seed % 6))
    y = rng.integers(-3, 9, len(x)) if seed % 2 else np.cumsum(rng.exponential(1, len(x)))
    own, oracle = Pchip(x, y), PchipInterpolator(x, y)
    places = np.linspace(x[0], x[-1], 23)
    assert [own(place) for place in places] == pytest.approx(oracle(places))
    low, high = np.sort(rng.uniform(x[0], x[-1], 2))
    assert own.mean(low, high) == pytest.approx(oracle.integrate(low, high) / (high - low))


def test_bd_rate_is_negative_for_smaller_files():
    assert bd_rate(Curve(points(scale=0.8)), Curve(points())) == pytest.approx(-20)
    assert bd_rate(Curve(points()), Curve(points(scale=0.8))) == pytest.approx(25)


def test_bd_rate_covers_only_the_shared_range():
    rates, psnrs = [0.2, 0.4, 0.7, 1.4, 2.5], [29.5, 32, 35, 38, 44]
    own, other = (
        PchipInterpolator(p, np.log(r)).integrate(29.5, 39) for r, p in ((rates, psnrs), (RATES, PSNRS))
    )
    assert bd_rate(Curve(points(rates, psnrs)), Curve(points())) == pytest.approx(
        100 * np.expm1((own - other) / 9.5)
    )
    assert bd_rate(Curve(points([2, 3], [40, 45])), Curve(points())) is None


def test_exact_repeated_and_worse_points_are_left_out():
    curve = Curve(points([0.5, 0.2, 0.2, 0.6, 0.9, 2], [33, 29, 30, 32, 36, None]))
    assert curve.qualities == [30, 33, 36]
    assert (curve.quality_at(0.5), curve.quality_at(0.1), curve.quality_at(1.5)) == (
        pytest.approx(33),
        None,
        None,
    )
    assert bd_rate(Curve(points([1], [None])), curve) is None


def test_a_curve_follows_its_metric():
    def scored(shift):
        return [replace(point, ssimulacra2=60 + 10 * np.log2(point.bpp) + shift) for point in points()]

    assert bd_rate(Curve(scored(10)), Curve(scored(0))) == pytest.approx(0)
    assert bd_rate(Curve(scored(10), SSIMULACRA2), Curve(scored(0), SSIMULACRA2)) == pytest.approx(-50)


def test_figures_are_taken_for_each_picture_and_then_averaged():
    summary = Summary(
        [measurement(a=points(scale=0.5), b=points()), measurement(a=points(scale=2), b=points(scale=2))]
    )
    assert summary.bd_rate("a", "b") == pytest.approx(-25)
    assert summary.quality_at("b", 0.25) is None
    assert summary.quality_at("b", 0.3) == pytest.approx((30 + 27) / 2)


def test_a_codebook_pays_from_what_a_typical_file_saves():
    summary = Summary([measurement(trained=points(scale=0.8), built_in=points())])
    assert summary.pays_after("trained", "built_in", 1050) == 11
    assert summary.pays_after("built_in", "trained", 1050) is None
