"""Generated pictures of the kinds that the exact coder treats differently."""

from enum import IntEnum

import numpy as np

from tests.pictures import photo

Mode = IntEnum("Mode", "CONSTANT BASE RAW MATCHING SMOOTH LEVELS TILES REFERENCE LINEAR", start=0)


def dtype_for(peak):
    return np.uint8 if peak <= 255 else np.uint16


def noise(height, width, channels=3, peak=255, seed=0):
    return np.random.default_rng(seed).integers(0, peak + 1, (height, width, channels), dtype_for(peak))


def extremes(height, width, channels=3, peak=255, seed=0):
    return noise(height, width, channels, 1, seed).astype(dtype_for(peak)) * peak


def text(height, width, channels=3, peak=255, seed=0):
    """Lines of twelve kinds of soft-edged glyph, each 6×8, on a plain page."""
    rng = np.random.default_rng(seed)
    glyphs = np.zeros((12, 12, 7))
    glyphs[2:, :8, :6] = rng.choice([0, 0, 0.3, 0.7, 1], (10, 8, 6))
    cells = glyphs[rng.integers(0, 12, (height // 12 + 1, width // 7 + 1))]
    ink = cells.swapaxes(1, 2).reshape(-1, cells.shape[1] * 7)[:height, :width, None]
    return np.round(peak * (1 - ink * np.linspace(1, 0.5, channels))).astype(dtype_for(peak))


def flat(height, width, channels=3, peak=255, seed=0):
    return np.tile(noise(1, 1, channels, peak, seed), (height, width, 1))


def sparse(height, width, channels=3, peak=255, seed=0):
    spacing = peak // 12 + 1
    return photo(height, width, channels, peak, seed) // spacing * spacing


KINDS = [photo, noise, extremes, text, flat, sparse]


def largest_error(original, decoded):
    assert decoded.shape == original.shape
    return np.abs(original.astype(int) - decoded).max()
