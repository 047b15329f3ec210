"""The orthonormal 4×4 DCT in integers. Blocks are n × 16 `int32`, each row by row."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Blocks = NDArray[np.int32]
Lines = tuple[Blocks, Blocks, Blocks, Blocks]

SIDE = 4
LARGEST = 1 << 17
"""No sum leaves 32 bits while the input's magnitudes are at most this."""

# 1/2, cos(π/8)/√2 and cos(3π/8)/√2, with 12 fractional bits.
_SHIFT = 12
_EVEN, _STEEP, _SHALLOW = 2048, 2676, 1108


def forward(blocks: Blocks) -> Blocks:
    """Coefficient 4·v + u has vertical frequency v and horizontal frequency u."""
    return _separable(_analyse, blocks)


def inverse(coefficients: Blocks) -> Blocks:
    return _separable(_synthesise, coefficients)


def _analyse(x0: Blocks, x1: Blocks, x2: Blocks, x3: Blocks) -> Lines:
    outer, inner, wide, narrow = x0 + x3, x1 + x2, x0 - x3, x1 - x2
    return (
        _EVEN * (outer + inner),
        _STEEP * wide + _SHALLOW * narrow,
        _EVEN * (outer - inner),
        _SHALLOW * wide - _STEEP * narrow,
    )


def _synthesise(c0: Blocks, c1: Blocks, c2: Blocks, c3: Blocks) -> Lines:
    outer, inner = _EVEN * (c0 + c2), _EVEN * (c0 - c2)
    wide, narrow = _STEEP * c1 + _SHALLOW * c3, _SHALLOW * c1 - _STEEP * c3
    return outer + wide, inner + narrow, inner - narrow, outer - wide


def _separable(transform: Callable[[Blocks, Blocks, Blocks, Blocks], Lines], blocks: Blocks) -> Blocks:
    """Down the columns, then along the rows, rounding after each."""
    result = np.empty(blocks.shape, np.int32)
    batch = 4096  # the butterflies' temporaries stay in the cache
    for start in range(0, len(blocks), batch):
        lines = np.ascontiguousarray(blocks[start : start + batch].T, np.int32).reshape(SIDE, SIDE, -1)
        for _ in range(2):
            lines = np.stack(transform(*lines), axis=1)  # stacking on axis 1 transposes each block
            lines += 1 << _SHIFT - 1
            lines >>= _SHIFT
        result[start : start + batch] = lines.reshape(SIDE * SIDE, -1).T
    return result
