"""Tells cheaply whether matching has a chance on a tile, since on a photograph it is slow and loses."""

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.exact.stream import Samples

MULTIPLIERS = np.array([0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D, 0x27D4EB2F], np.uint32)
SAMPLING_BITS = 4
MOSTLY_FLAT = 0.8
OFTEN_REPEATED = 0.1
"""Of the patches that are not flat."""
OFTEN_DOUBLED = 0.48
"""Just under the half of its pixels that equal their neighbour in a picture enlarged by repetition."""
PALETTE_COLOURS = 1024


def may_match(samples: Samples) -> bool:
    """Whether the tile is mostly flat, repeats its 4×4 patches or its pixels, or has a palette."""
    if min(samples.shape[:2]) < 4:
        return True
    pixels = _hash_pixels(samples)
    patches = _hash_patches(pixels)
    corners = pixels[:-3, :-3]
    busy = patches != corners * _hash_patches(np.ones((4, 4), np.uint32))
    count = np.count_nonzero(busy)
    return bool(
        count < (1 - MOSTLY_FLAT) * busy.size
        or np.count_nonzero(busy & (corners == pixels[:-3, 1:-2])) > OFTEN_DOUBLED * count
        or _estimate_distinct(patches[busy]) < (1 - OFTEN_REPEATED) * count
        or (samples.shape[2] > 1 and _estimate_distinct(pixels.ravel()) < PALETTE_COLOURS)
    )


def _hash_pixels(samples: Samples) -> NDArray[np.uint32]:
    pixels = np.zeros(samples.shape[:2], np.uint32)
    for channel in range(samples.shape[2]):
        pixels += samples[..., channel]
        pixels *= MULTIPLIERS[channel]
        pixels ^= pixels >> 15
    return pixels


def _hash_patches(pixels: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Linear in the pixels, so a flat patch's hash is a fixed multiple of its pixel's."""
    pairs = pixels[:, :-1] * MULTIPLIERS[0] + 2 * pixels[:, 1:]
    rows = pairs[:, :-2] * MULTIPLIERS[1] + 2 * pairs[:, 2:]
    halves = rows[:-1] * MULTIPLIERS[2] + 2 * rows[1:]
    patches: NDArray[np.uint32] = halves[:-2] * MULTIPLIERS[3] + 2 * halves[2:]
    return patches


def _estimate_distinct(hashes: NDArray[np.uint32]) -> int:
    """Sampled by value, so that a hash is taken with all its repeats or not at all."""
    sample = np.sort(hashes[hashes >> (32 - SAMPLING_BITS) == 0])
    return int(np.count_nonzero(np.diff(sample))) << SAMPLING_BITS
