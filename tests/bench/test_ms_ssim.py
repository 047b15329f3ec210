import numpy as np
import pytest
from scipy.signal import fftconvolve

from tests.pictures import photo
from vqtool.bench.ms_ssim import ms_ssim


def by_the_paper(x, y, peak):
    bell = np.exp(-(np.arange(-5, 6) ** 2) / 4.5)
    window = np.outer(bell, bell) / bell.sum() ** 2
    result = 1
    for weight in (0.0448, 0.2856, 0.3001, 0.2363, 0.1333):
        mx, my, xx, yy, xy = (fftconvolve(each, window, "valid") for each in (x, y, x * x, y * y, x * y))
        term = (2 * (xy - mx * my) + (0.03 * peak) ** 2) / (xx - mx**2 + yy - my**2 + (0.03 * peak) ** 2)
        if weight == 0.1333:
            term *= (2 * mx * my + (0.01 * peak) ** 2) / (mx**2 + my**2 + (0.01 * peak) ** 2)
        result *= term.mean() ** weight
        x, y = (each.reshape(len(each) // 2, 2, -1, 2).mean(axis=(1, 3)) for each in (x, y))
    return result


@pytest.mark.parametrize("peak", [255, 4095])
def test_ms_ssim_follows_its_definition(peak):
    original = photo(192, 224, 1, peak)
    damaged = original // (peak // 12) * (peak // 13)
    expected = by_the_paper(original[..., 0].astype(float), damaged[..., 0].astype(float), peak)
    assert expected < 0.97
    assert ms_ssim(original, damaged, peak) == pytest.approx(expected, abs=1e-4)


def test_its_ends_and_the_smallest_size():
    original = photo(176, 177)
    assert ms_ssim(original, original, 255) == pytest.approx(1, abs=1e-5)
    assert ms_ssim(original, 255 - original, 255) == 0
    assert ms_ssim(original[1:], original[1:], 255) is None
