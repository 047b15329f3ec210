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


def signed(height=64, width=80, channels=1, bits=12, seed=0):
    """A photograph about zero, with no axis for a single channel."""
    samples = photo(height, width, channels, 2**bits - 1, seed).astype(int) - 2 ** (bits - 1)
    return samples[..., 0 if channels == 1 else slice(None)].astype(np.int8 if bits <= 8 else np.int16)


def psnr(original, decoded, peak=255):
    error = np.mean((np.squeeze(original).astype(float) - np.squeeze(decoded)) ** 2)
    return 10 * np.log10(peak**2 / error) if error else np.inf


def lettering(height, width, seed=0):
    """Height × width, from 0 to 1: the ink of lines of text, in a dozen letters with soft edges."""
    rng = np.random.default_rng(seed)
    strokes = np.kron(rng.random((12, 5, 3)) < 0.55, np.ones((1, 5, 5)))[:, 1:, :]
    letters = np.pad(strokes.reshape(12, 8, 3, 5, 3).mean(axis=(2, 4)), ((0, 4), (3, 3), (1, 1)))
    text = rng.integers(len(letters), size=(height // 14 + 1, width // 7 + 1))
    return letters[text].swapaxes(1, 2).reshape(14 * len(text), -1)[:height, :width]


def screenshot(height=160, width=240, ground=None):
    """RGB: a dark bar, a tinted panel, and text in two colours, on white or on this `ground`."""
    page = np.full((height, width, 3), 255.0) if ground is None else ground.astype(float)
    page[:, : width // 5], page[:14] = (240, 243, 248), (36, 41, 47)
    ink = lettering(height, width)[..., None]
    ink[:14] = ink[:, -7:] = ink[-14:] = 0
    colours = np.where(np.arange(width)[:, None] < width // 5, (9, 105, 218), (30, 30, 30))
    return np.round(page + ink * (colours - page)).astype(np.uint8)


def scan(height=160, width=240):
    """Height × width × 1, of 0 and 255: text with ragged edges."""
    grain = np.random.default_rng(0).uniform(0.2, 0.8, (height, width))
    return np.where(lettering(height, width) > grain, 0, 255).astype(np.uint8)[..., None]
