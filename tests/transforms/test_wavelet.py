import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

from vqtool.native import wavelet
from vqtool.transforms.wavelet import analyse, synthesise


def noise(height, width, size=1 << 24):
    return np.random.default_rng(height * 100 + width).integers(-size, size, (height, width), np.int32)


@given(st.integers(1, 40), st.integers(1, 40))
def test_synthesis_undoes_analysis(height, width):
    plane = noise(height, width)
    assert np.abs(synthesise(*analyse(plane)) - plane).max() <= 16


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (8, 1), (2, 2), (17, 13)])
def test_a_flat_plane_doubles_and_has_no_detail(shape):
    low, details = analyse(np.full(shape, 1 << 24, np.int32))
    assert np.abs(low - (1 << 25)).max() <= 4
    assert all(np.abs(band).max(initial=0) <= 4 for band in details)


@pytest.mark.parametrize("shape", [(32, 48), (33, 47), (40, 11), (41, 12)])
def test_synthesis_inverts_bior44(shape):
    plane = noise(*shape)
    low, (lh, hl, hh) = pywt.dwt2(plane.astype(float), "bior4.4", mode="reflect")
    bands = [
        np.round(sign * band[2 : 2 + (shape[0] + 1 - y) // 2, 2 : 2 + (shape[1] + 1 - x) // 2]).astype(
            np.int32
        )
        for band, sign, y, x in [(low, 1, 0, 0), (hl, -1, 0, 1), (lh, -1, 1, 0), (hh, 1, 1, 1)]
    ]
    assert np.abs(synthesise(bands[0], bands[1:]) - plane).max() <= 16


def test_both_kernels_agree_even_when_sums_wrap(on_both_cpus):
    plane = noise(37, 70, (1 << 31) - 1)
    tuned, portable = on_both_cpus(lambda: synthesise(*analyse(plane)))
    assert np.array_equal(tuned, portable)


def test_the_kernel_checks_its_buffers():
    plane, low = np.zeros((4, 4), np.int32), np.zeros((2, 2), np.int32)
    with pytest.raises(ValueError, match="bands must hold 16 elements, not 4"):
        wavelet.analyse(plane, low, (4, 4))
