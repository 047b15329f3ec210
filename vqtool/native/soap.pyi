import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

def step(
    weights: _Floats,
    slope: _Floats,
    shape: tuple[int, int],
    state: tuple[_Floats, _Floats, _Floats],
    rate: float,
    turns: int,
    /,
) -> None:
    """Move a matrix of `weights`, whose sides are multiples of 16, down its `slope`.

    `state` is two running averages of the weights' shape, and then for the rows and for the columns three
    square matrices: the moments, a basis and its transpose. Bases start as the identity and the rest as zero.
    They are first moved by so many `turns` of orthogonal iteration.
    """
