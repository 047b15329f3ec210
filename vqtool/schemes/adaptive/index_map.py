"""A plane's indices, each coded against its left or its upper neighbour.

Codewords are sorted by mean, so neighbours have close indices. A block's symbol is its index less its left
neighbour's, modulo the codebook's size, or else one more symbol that means "the same as above".
"""

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import damaged

IndexMap = NDArray[np.int32]
"""Rows × columns of blocks."""


def to_symbols(indices: IndexMap, size: int) -> IndexMap:
    """Symbols from 0 to `size`. The first column's left neighbour is 0."""
    symbols: IndexMap = np.diff(indices, axis=1, prepend=np.int32(0)) % size
    symbols[1:][(indices[1:] == indices[:-1]) & (symbols[1:] != 0)] = size
    return symbols


def from_symbols(symbols: IndexMap, size: int) -> IndexMap:
    """Each block is an offset from an earlier one. Jumping to that one's source halves every chain."""
    columns = symbols.shape[1]
    from_above = symbols == size
    if from_above[0].any():
        raise damaged("a block in the top row copies the one above")
    # Place 0 stands before the blocks. It holds 0, and every chain ends at it.
    places = np.arange(symbols.size + 1)
    sources = places - 1
    sources[0] = sources[1::columns] = 0
    np.subtract(places[1:], columns, out=sources[1:], where=from_above.ravel())
    offsets = np.concatenate([places[:1], symbols.ravel()])
    while sources.any():
        offsets += offsets.take(sources)
        sources = sources.take(sources)
    indices: IndexMap = (offsets[1:] % size).astype(np.int32)
    return indices.reshape(symbols.shape)
