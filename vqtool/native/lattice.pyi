import numpy as np
from numpy.typing import NDArray

def search(
    vectors: NDArray[np.int16], steps: NDArray[np.int32], radius: int, points: NDArray[np.int16], /
) -> None:
    """Fill in the point of this radius that `steps` stretches nearest to each vector."""

def rank(points: NDArray[np.int16], dimension: int, limbs: int, indices: NDArray[np.uint32], /) -> None:
    """Fill in each point's index on its own pyramid."""

def unrank(
    indices: NDArray[np.uint32],
    radii: NDArray[np.uint16],
    dimension: int,
    limbs: int,
    points: NDArray[np.int16],
    /,
) -> int:
    """Fill in the points that have these indices. Returns 0 if one lies beyond its pyramid."""
