from typing import Any

import numpy as np
from numpy.typing import NDArray

def from_luma_chroma(
    luma: NDArray[np.int16],
    orange: NDArray[np.int16],
    purple: NDArray[np.int16],
    table: NDArray[Any],
    wide: bool,
    pixels: NDArray[Any],
    /,
) -> None:
    """Fill `pixels` with R, G and B through `table`. Both are `uint16` if `wide`, and else `uint8`."""
