"""Pyramid vector quantisation: the codewords are the integer points whose magnitudes sum to a radius K.

No codebook is stored. A point's index is computed by counting the points before it, in order of the first
component (0, 1, −1, 2, −2, ...), then of the second, and so on. The weighted pyramid stretches each axis
by its own step.
"""

from bisect import bisect_right
from functools import cache
from math import comb

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.native import lattice
from vqtool.quantizers.nearest import Vectors

Points = NDArray[np.int16]
"""Points × dimension."""

Indices = NDArray[np.uint32]
"""Points × limbs: whole numbers of any size, in limbs of 32 bits with the lowest first."""

LIMB_BITS = 32
LARGEST_RADIUS = 32767


@cache
def count(dimension: int, radius: int) -> int:
    """N(v, K), summed over the number of components that are not zero."""
    if radius == 0:
        return 1
    return sum(comb(dimension, used) * comb(radius - 1, used - 1) << used for used in range(1, dimension + 1))


def index_bits(dimension: int, radius: int) -> int:
    """The length of a fixed-length index."""
    return (count(dimension, radius) - 1).bit_length()


def largest_radius(dimension: int, bits: float) -> int:
    """The largest K with N(v, K) ≤ 2^bits."""
    most = 2 ** int(bits) if bits == int(bits) else 2**bits
    return bisect_right(range(LARGEST_RADIUS + 1), most, key=lambda radius: count(dimension, radius)) - 1


def limbs(dimension: int, radius: int) -> int:
    """How many limbs hold the indices up to this radius, and their number too."""
    return -(-count(dimension, radius).bit_length() // LIMB_BITS)


def radii_of(points: Points) -> NDArray[np.uint16]:
    radii: NDArray[np.uint16] = np.einsum("ij->i", np.abs(points)).view(np.uint16)
    return radii


def nearest_points(vectors: Vectors, steps: NDArray[np.int32], radius: int) -> Points:
    """For each vector, the point of this radius that `steps` stretches to the least squared error."""
    points = np.empty(vectors.shape, np.int16)
    lattice.search(np.ascontiguousarray(vectors), np.ascontiguousarray(steps), radius, points)
    return points


def rank(points: Points) -> Indices:
    """Each point's index among the points of its own radius."""
    dimension = points.shape[1]
    indices = np.empty((len(points), limbs(dimension, int(radii_of(points).max(initial=0)))), np.uint32)
    lattice.rank(np.ascontiguousarray(points), dimension, indices.shape[1], indices)
    return indices


def unrank(indices: Indices, radii: NDArray[np.uint16], dimension: int) -> Points:
    """The points with these indices and radii, or `FormatError`. The largest radius sets `limbs`."""
    points = np.empty((len(radii), dimension), np.int16)
    if not lattice.unrank(np.ascontiguousarray(indices), radii, dimension, indices.shape[1], points):
        raise FormatError("the file is damaged: an index lies beyond its pyramid")
    return points


@cache
def all_points(dimension: int, radius: int) -> Points:
    """A small pyramid's points, in the order of their indices."""
    indices = np.arange(count(dimension, radius), dtype=np.uint32).reshape(-1, 1)
    points = unrank(indices, np.full(len(indices), radius, np.uint16), dimension)
    points.flags.writeable = False
    return points
