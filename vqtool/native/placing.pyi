from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Picture: TypeAlias = tuple[NDArray[Any], tuple[int, ...], int]

def paint(
    template: _Picture,
    canvas: _Picture,
    box: tuple[int, int, int, int],
    x: int,
    y: int,
    gains: Sequence[int],
    offsets: Sequence[int],
    /,
) -> None:
    """Fill a box from the template, from x and y in eighths of a pixel. Each list has three items."""
