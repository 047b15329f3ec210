import numpy as np
from numpy.typing import NDArray

def of_loss(
    sizes: NDArray[np.int16],
    weights: NDArray[np.float32],
    inputs: NDArray[np.int16],
    totals: NDArray[np.int32],
    targets: NDArray[np.int32],
    picks: NDArray[np.int32],
    gradient: NDArray[np.float32],
    /,
) -> float:
    """The loss summed over the picked rows, which come in multiples of 64. Fills in its `gradient`."""
