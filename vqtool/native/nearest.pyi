import numpy as np
from numpy.typing import NDArray

def search(
    vectors: NDArray[np.int16],
    codewords: NDArray[np.int16],
    penalties: NDArray[np.int64],
    dimension: int,
    prune: bool,
    indices: NDArray[np.int32],
    costs: NDArray[np.int64],
    /,
) -> None:
    """Fill in each vector's lowest squared error plus penalty, and the first codeword that has it."""

def tally(
    vectors: NDArray[np.int16],
    indices: NDArray[np.int32],
    dimension: int,
    sums: NDArray[np.int64],
    /,
) -> None:
    """Add each vector to the row of `sums` that its index names."""
