"""Generated pictures for tests that need no files."""

import numpy as np


def photo(height=64, width=80, channels=3, peak=255, seed=0):
    """Height × width × channels with a photograph's traits: shading, edges, grain and related channels."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]

    def scene():
        plane = np.zeros((height, width))
        for wavelength in (90, 50, 25, 12, 6):
            turn, phase = rng.uniform(0, 2 * np.pi, 2)
            along = x * np.cos(turn) + y * np.sin(turn)
            plane += wavelength / 700 * np.sin(2 * np.pi * along / wavelength + phase)
        for _ in range(4):
            cy, cx, radius = rng.uniform(0, height), rng.uniform(0, width), rng.uniform(4, 30)
            plane += rng.uniform(-0.2, 0.2) * np.clip(radius - np.hypot(y - cy, x - cx), 0, 1)
        return plane

    light = 0.5 + scene() + rng.normal(0, 0.006, (height, width))
    planes = np.stack([light + 0.25 * scene() for _ in range(channels)], axis=2)
    return np.round(planes.clip(0, 1) * peak).astype(np.uint8 if peak <= 255 else np.uint16)


def psnr(original, decoded, peak=255):
    error = np.mean((np.squeeze(original).astype(float) - np.squeeze(decoded)) ** 2)
    return 10 * np.log10(peak**2 / error) if error else np.inf
