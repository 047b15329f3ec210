import numpy as np
from numpy.typing import NDArray

def split(
    vectors: NDArray[np.int16], width: int, start: int, stop: int, members: NDArray[np.int32], fewest: int, /
) -> tuple[int, float]:
    """Part the rows that `members` names by the columns from `start` to `stop`, putting the left side first.

    Returns the size of that side, and the squared error saved: 0 if no split leaves `fewest` on both sides.
    """

def descend(
    vectors: NDArray[np.int16],
    centroids: NDArray[np.int16],
    children: NDArray[np.int32],
    resolutions: NDArray[np.uint8],
    bounds: NDArray[np.int32],
    nodes: NDArray[np.int32],
    /,
) -> None:
    """Move each vector's entry in `nodes` down to its leaf."""
