"""RGB as luma and two chroma: the three-point DCT, scaled so that a grey pixel's luma is its value.

The axes are orthogonal and equally long, so an error costs the same in any plane: the mean squared
error over R, G and B is the sum of the three planes'.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from vqtool.native import rgb

Channel = NDArray[np.int32]
"""Of magnitude up to 2^15."""
Sample = TypeVar("Sample", np.uint8, np.uint16)

FRACTION_BITS = 14
HALF = 1 << (FRACTION_BITS - 1)
ONE_OVER_ROOT_6, ONE_OVER_ROOT_18 = 6689, 3862


def to_luma_chroma(red: Channel, green: Channel, blue: Channel) -> tuple[Channel, Channel, Channel]:
    """Luma, then orange against blue, then purple against green."""
    outer = red + blue
    return (
        (outer + green + 1) // 3,
        ((red - blue) * ONE_OVER_ROOT_6 + HALF) >> FRACTION_BITS,
        ((outer - 2 * green) * ONE_OVER_ROOT_18 + HALF) >> FRACTION_BITS,
    )


def to_rgb(
    luma: NDArray[np.int16], orange: NDArray[np.int16], purple: NDArray[np.int16], table: NDArray[Sample]
) -> NDArray[Sample]:
    """The inverse, to within 2, as height × width × 3 entries of `table`, whose middle one stands for 0.

    The planes, and then red, green and blue, are clamped to the table's span.
    """
    pixels = np.empty((*luma.shape, 3), table.dtype)
    luma, orange, purple = map(np.ascontiguousarray, (luma, orange, purple))
    rgb.from_luma_chroma(luma, orange, purple, table, table.itemsize == 2, pixels)
    return pixels
