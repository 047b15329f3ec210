"""Pictures of collections that repeat themselves."""

from functools import cache

import numpy as np

from tests.pictures import lettering, photo

MARGIN = 8


@cache
def _background(scene, channels):
    """From 0 to 1, with a texture that is costly to code, and smooth enough to be shifted by a fraction."""
    rng = np.random.default_rng(scene)
    shape = (96 + 2 * MARGIN, 128 + 2 * MARGIN, channels)
    grain = rng.normal(0, 0.2, (*shape[:2], 1))
    for axis in (0, 1):
        grain = (np.roll(grain, 1, axis) + 2 * grain + np.roll(grain, -1, axis)) / 4
    return 0.2 + photo(*shape, seed=scene) / 500 + grain


def frame(number, scene=0, channels=3, peak=255, shake=None, exposure=1.0, noise=1.0):
    """96×128, of a fixed camera that shakes by up to 3 pixels, with something passing in front."""
    rng = np.random.default_rng([scene, number])
    dx, dy = rng.integers(-3, 4, 2) if shake is None else shake
    background = _background(scene, channels)
    turn = np.fft.fftfreq(background.shape[0])[:, None] * dy + np.fft.fftfreq(background.shape[1]) * dx
    moved = np.fft.ifft2(
        np.fft.fft2(background, axes=(0, 1)) * np.exp(2j * np.pi * turn)[..., None], axes=(0, 1)
    )
    light = moved.real[MARGIN:-MARGIN, MARGIN:-MARGIN].copy()
    x, y = rng.integers(108), rng.integers(76)
    light[y : y + 20, x : x + 20] = rng.uniform(0.1, 0.9, channels)
    light = exposure * light + rng.normal(0, noise / 255, light.shape)
    return np.rint(peak * light.clip(0, 1)).astype(np.min_scalar_type(peak))


def window(number, dark=False, height=150, width=210):
    """A program's window: two panels of text that lie anywhere, and a line that is new."""
    rng = np.random.default_rng(number)
    ink = np.zeros((height, width))
    for seed, top in ((1, rng.integers(10)), (2, 60 + rng.integers(10))):
        left = rng.integers(width - 160)
        ink[top : top + 48, left : left + 160] = lettering(48, 160, seed)
    ink[130:146, 8:72] = lettering(16, 64, 100 + number)
    paper, pen = np.array([(250, 248, 240), (20, 30, 90)])[:: -1 if dark else 1]
    return np.rint(paper + ink[..., None] * (pen - paper)).astype(np.uint8)
