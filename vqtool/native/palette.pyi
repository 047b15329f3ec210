from typing import Any

from numpy.typing import NDArray

def paint(
    indices: NDArray[Any],
    colours: NDArray[Any],
    count: int,
    shape: tuple[int, ...],
    peak: int,
    samples: NDArray[Any],
    /,
) -> None:
    """Fill `samples`, of this shape, with the colours that the indices name, or raise `FormatError`."""
