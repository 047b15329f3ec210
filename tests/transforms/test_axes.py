import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import photo
from vqtool.transforms.axes import Axes, fit_axes

quaternions = st.tuples(*[st.integers(-128, 127)] * 4).filter(any)


@given(quaternions, st.sampled_from([1, 100, 255, 256, 4095, 65535]))
def test_any_quaternion_keeps_lengths_and_comes_back(quaternion, peak):
    samples, axes = photo(9, 13, 3, peak), Axes(quaternion, peak)
    planes, back = axes.split(samples), np.empty_like(samples)
    axes.join(planes, back)
    assert np.array_equal(back, samples)
    lengths = np.linalg.norm(planes / axes.unit, axis=0)
    assert lengths == pytest.approx(np.linalg.norm(samples.astype(float), axis=2), rel=1e-4, abs=0.01)


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.5, 0.1), (0, 0, 1), (0, 1, 0)])
def test_a_tinted_grey_picture_lies_along_the_first_axis(tint):
    samples = np.round(photo(channels=1, peak=4095) * np.array(tint)).astype(np.uint16)
    spread = fit_axes(samples, 4095).split(samples).std(axis=(1, 2))
    assert spread[1:].max() < spread[0] / 50


@pytest.mark.parametrize(("channels", "peak"), [(1, 255), (3, 200), (3, 255), (3, 65535)])
def test_both_kernels_clamp_alike(on_both_cpus, channels, peak):
    axes = Axes((90, -20, 33, 127)[: 4 * (channels > 1)], peak)
    planes = np.random.default_rng(0).integers(-(1 << 31), 1 << 31, (channels, 7, 45), np.int32)
    planes[:, :4] >>= 6

    def join():
        samples = np.zeros((7, 45, channels), np.uint8 if peak < 256 else np.uint16)
        axes.join(planes, samples)
        return samples

    tuned, portable = on_both_cpus(join)
    assert np.array_equal(tuned, portable)
    assert (tuned.min(), tuned.max()) == (0, peak)
