"""A numpy array: one that a caller passed, or one in a `.npy` file."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError
from vqtool.images.picture import Meaning, Picture
from vqtool.images.readers.request import Request
from vqtool.images.sample_types import TYPE_NAMES

MOST_CHANNELS = 4


def read(array: NDArray[Any], request: Request) -> Picture:
    check(array.dtype, array.shape, request)
    request.choose_frame(1)
    return picture_of(array)


def check(dtype: np.dtype[Any], shape: tuple[int, ...], request: Request) -> None:
    """Whether an array of this kind is one picture, and within the limit."""
    if dtype.name not in TYPE_NAMES:
        kind = {"f": " (floating-point)", "O": " (pickled)"}.get(dtype.kind, "")
        raise ImageError(
            f"an image array must be uint8 or uint16, or else int8, int16 or bool, not {dtype}{kind}"
        )
    if len(shape) != 2 and (len(shape) != 3 or not 1 <= shape[2] <= MOST_CHANNELS):
        way_out = "; if its first axis counts frames, give --stack" if len(shape) in (3, 4) else ""
        raise ImageError(f"an image array must be H×W, or H×W×C with 1 to 4 channels, not {shape}{way_out}")
    request.check_size(shape[1], shape[0])


def as_frames(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """The frames, height, width and channels that an array of any rank is likely to hold, in C order."""
    axes = [length for length in shape if length != 1]
    channels = axes.pop() if len(axes) > 2 and axes[-1] <= MOST_CHANNELS else 1
    *leading, height, width = [1, 1, *axes]
    return math.prod(leading), height, width, channels


def picture_of(array: NDArray[Any]) -> Picture:
    picture = Picture(np.atleast_3d(np.asarray(array, array.dtype.newbyteorder("="))))
    is_band = picture.has_alpha and array.dtype.kind != "u"
    return picture.with_meaning(Meaning.EXTRA_BAND) if is_band else picture
