import numpy as np
from numpy.typing import NDArray

def paeth(
    above: NDArray[np.uint8], rows: NDArray[np.uint8], pixel_bytes: int, out: NDArray[np.uint8], /
) -> None:
    """Filters whole `rows`, which follow the row `above`. Each row of `out` starts with its filter's type."""

def count_literals(data: NDArray[np.uint8], counts: NDArray[np.int64], /) -> int:
    """Counts deflate's 257 literal symbols, the last ending the block.

    Returns how many bytes lie in groups of eight that are all zero.
    """

def literal_block(data: NDArray[np.uint8], lengths: NDArray[np.uint8], out: NDArray[np.uint8], /) -> int:
    """Codes `data` as a deflate block that is not the last and ends on a whole byte. Returns its size.

    `lengths` are those of the 257 symbols, up to 14. `out` holds twice as many bytes as `data`, and 192.
    """
