import numpy as np
from numpy.typing import NDArray

def double(plane: NDArray[np.int16], height: int, width: int, doubled: NDArray[np.int16], /) -> None:
    """Fill `doubled`, which has twice the plane's height and twice its width."""
