import numpy as np
from numpy.typing import NDArray

def search(costs: NDArray[np.int16], path: NDArray[np.uint8], /) -> None:
    """Fill `path` with 2 × quantiser + parity on the cheapest way through n × 2 × 2 `costs`, each to 4095."""
