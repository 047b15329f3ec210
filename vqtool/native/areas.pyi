from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Picture: TypeAlias = tuple[NDArray[Any], tuple[int, ...], int]

def limits() -> tuple[int, int]:
    """A block's side, and the most pixels. A picture is its grey or RGB samples, their shape and peak."""

def traits(picture: _Picture, traits: NDArray[np.uint8], /) -> None:
    """For each block, how many of its pixels are gentle, rough and crisp."""

def label(picture: _Picture, gently: bool, labels: NDArray[np.int32], /) -> None:
    """Number the connected areas from 0: those of one colour, or those that gentle steps join."""

def survey(picture: _Picture, /) -> tuple[float, float, float]:
    """How drawn the picture looks, roughly the bits that the exact coder would take, and how novel it is."""
