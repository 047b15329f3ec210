"""A run of indices in whichever way is shortest: at a fixed length, in a code that the codebook
supplies, or in a Huffman code of their own that goes before them. Two bits say which.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, Integers, damaged, width_for
from vqtool.entropy.huffman import HuffmanCode

CODING_BITS = 2


class Coding(IntEnum):
    FIXED = 0
    TRAINED = 1
    OWN = 2


def write_indices(
    writer: BitWriter,
    indices: Integers,
    alphabet: int,
    trained: HuffmanCode | None = None,
    *,
    huffman: bool = True,
) -> None:
    """Indices below `alphabet`; at a fixed length unless `huffman`. No indices take no bits."""
    if not indices.size:
        return
    indices = indices.ravel()
    width = width_for(alphabet)
    if huffman:
        counts = np.bincount(indices, minlength=alphabet)
        own, table = HuffmanCode.from_counts(counts), BitWriter()
        own.write_table(table)
        own_bits = len(table) + own.cost(counts)
        if trained and trained.cost(counts) <= min(own_bits, len(indices) * width):
            writer.write(Coding.TRAINED, CODING_BITS)
            trained.write(writer, indices)
            return
        if own_bits < len(indices) * width:
            writer.write(Coding.OWN, CODING_BITS)
            writer.extend(table)
            own.write(writer, indices)
            return
    writer.write(Coding.FIXED, CODING_BITS)
    writer.write_array(indices, width)


def read_indices(
    reader: BitReader, count: int, alphabet: int, trained: HuffmanCode | None = None
) -> NDArray[np.int32]:
    """`count` indices, each sure to be below `alphabet`."""
    if not count:
        return np.empty(0, np.int32)
    coding = reader.read(CODING_BITS)
    if coding == Coding.FIXED:
        indices = reader.read_array(count, width_for(alphabet)).astype(np.int32)
    elif coding == Coding.TRAINED and trained:
        indices = trained.read(reader, count)
    elif coding == Coding.OWN:
        indices = HuffmanCode.read_table(reader, alphabet).read(reader, count)
    else:
        raise damaged("its indices are coded in no known way")
    if indices.max() >= alphabet:
        raise damaged("an index is out of range")
    return indices
