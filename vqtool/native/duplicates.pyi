import numpy as np
from numpy.typing import NDArray

def mark_distinct(
    vectors: NDArray[np.int16], dimension: int, threshold: int, kept: NDArray[np.bool_], /
) -> None:
    """Keep each vector whose sum of absolute differences from every one kept so far reaches `threshold`."""
