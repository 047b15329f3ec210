"""RGB as luma and two chroma: the three-point DCT, scaled so that a grey pixel's luma is its value.

The axes are orthogonal and equally long, so an error costs the same in any plane: the mean squared
error over R, G and B is the sum of the three planes'. Values are `int32`, of magnitude up to 2^15.
"""

import numpy as np
from numpy.typing import NDArray

Channel = NDArray[np.int32]

FRACTION_BITS = 14
HALF = 1 << (FRACTION_BITS - 1)
ONE_OVER_ROOT_6, ONE_OVER_ROOT_18 = 6689, 3862
ROOT_3_OVER_2, ONE_OVER_ROOT_2 = 20066, 11585


def to_luma_chroma(red: Channel, green: Channel, blue: Channel) -> tuple[Channel, Channel, Channel]:
    """Luma, then orange against blue, then purple against green."""
    outer = red + blue
    return (
        (outer + green + 1) // 3,
        ((red - blue) * ONE_OVER_ROOT_6 + HALF) >> FRACTION_BITS,
        ((outer - 2 * green) * ONE_OVER_ROOT_18 + HALF) >> FRACTION_BITS,
    )


def to_rgb(luma: Channel, orange: Channel, purple: Channel) -> tuple[Channel, Channel, Channel]:
    """The inverse, to within 2 in any channel. It does not clamp."""
    warmth = (orange * ROOT_3_OVER_2 + HALF) >> FRACTION_BITS
    tint = (purple * ONE_OVER_ROOT_2 + HALF) >> FRACTION_BITS
    outer = luma + tint
    return outer + warmth, luma - 2 * tint, outer - warmth
