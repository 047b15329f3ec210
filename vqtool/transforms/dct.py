"""The orthonormal 4×4 DCT in integers. Samples are clamped to ±2^16, and coefficients to ±2^17."""

import numpy as np
from numpy.typing import NDArray

from vqtool.native import dct

Blocks = NDArray[np.int32]
"""Count × 16, each block row by row."""

SIDE = 4


def forward(blocks: Blocks) -> Blocks:
    """Coefficient 4·v + u has vertical frequency v and horizontal frequency u."""
    coefficients = np.empty(blocks.shape, np.int32)
    dct.forward(np.ascontiguousarray(blocks), coefficients)
    return coefficients


def inverse(coefficients: Blocks) -> Blocks:
    blocks = np.empty(coefficients.shape, np.int32)
    dct.inverse(np.ascontiguousarray(coefficients), blocks)
    return blocks
