"""The core's `trellis` coder. `core/vq.h` is its manual."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

class Model: ...

_Four = tuple[int, int, int, int]
_Recorder = tuple[NDArray[np.int32], NDArray[np.int16], NDArray[np.int64]]
"""Records and a row of inputs for each, to fill; and counts of runs, to add to. See `kernels/recorder.h`."""

def load(tables: dict[str, NDArray[np.integer[Any]]], version: int, /) -> Model:
    """Raises `ValueError`, which names the table."""

def layer_count(width: int, height: int, /) -> int: ...
def decode(
    model: Model,
    geometry: _Four,
    layers: tuple[bytes, ...],
    scale: int,
    region: _Four,
    samples: NDArray[Any],
    threads: int,
    reference: NDArray[Any] | None = None,
    /,
) -> None:
    """Fill `samples`. `geometry` is the width, height, channels and peak."""

def encode(
    model: Model,
    geometry: _Four,
    samples: NDArray[Any],
    /,
    step: float,
    axes: NDArray[np.int8],
    threads: int,
    decoded: NDArray[Any] | None = None,
    recorder: _Recorder | None = None,
    reference: NDArray[Any] | None = None,
) -> tuple[tuple[bytes, ...], int]:
    """The layers, and how many records were made."""

def constant(name: str, /) -> int:
    """One of those in `core/trellis/model.h`, which training must agree with."""
