"""The coarse band, which the paper leaves unquantised: here a uniform step, and differences."""

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter, fold, unfold
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.schemes.ecvq.subbands import COARSE_GAIN, Band
from vqtool.schemes.planes import BLACK, WHITE

MEAN_BITS = 12
LARGEST_STEP = 65535
LARGEST_SYMBOL = 65535
LARGEST_VALUE = 32767


def write(writer: BitWriter, band: Band, step: int, *, huffman: bool) -> NDArray[np.int32]:
    """Returns the band as the decoder will have it. The mean goes first, so a flat plane stays true."""
    mean = min(max(round(int(band.sum(dtype=np.int64)) / band.size / COARSE_GAIN), BLACK), WHITE)
    levels = (band.astype(np.int64) - COARSE_GAIN * mean + step // 2) // step
    across, down = fold(_differences(levels)), fold(_differences(levels.T))
    transposed = int(np.sqrt(down).astype(np.int64).sum()) < int(np.sqrt(across).astype(np.int64).sum())
    symbols = down if transposed else across
    writer.write(mean - BLACK, MEAN_BITS)
    writer.write_number(step - 1)
    writer.write(transposed, 1)
    writer.write_number(int(symbols.max()))
    write_indices(writer, symbols, int(symbols.max()) + 1, huffman=huffman)
    return _values(levels, step, mean)


def read(reader: BitReader, shape: tuple[int, int]) -> NDArray[np.int32]:
    mean = reader.read(MEAN_BITS) + BLACK
    step = reader.read_number(most=LARGEST_STEP - 1) + 1
    transposed = reader.read(1)
    symbols = read_indices(reader, shape[0] * shape[1], reader.read_number(most=LARGEST_SYMBOL) + 1)
    differences = unfold(symbols).reshape(shape[::-1] if transposed else shape)
    differences[:, 0] = differences[:, 0].cumsum()
    levels = differences.cumsum(axis=1)
    return _values(levels.T if transposed else levels, step, mean)


def _differences(levels: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each level less the one to its left; in the first column, less the one above."""
    differences = np.diff(levels, axis=1, prepend=0)
    differences[:, 0] = np.diff(levels[:, 0], prepend=0)
    return differences


def _values(levels: NDArray[np.int64], step: int, mean: int) -> NDArray[np.int32]:
    return (
        (levels * step + COARSE_GAIN * mean).clip(-LARGEST_VALUE, LARGEST_VALUE).astype(np.int32, order="C")
    )
