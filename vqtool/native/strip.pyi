from typing import Any

import numpy as np
from numpy.typing import NDArray

class Model: ...
class Predictor: ...

_Three = tuple[int, int, int]
_Magnitudes = NDArray[np.int16] | None
_Place = tuple[
    Model,
    tuple[Predictor, ...],
    int,
    int,
    int,
    _Three,
    tuple[int, int, int, int],
    NDArray[np.int32],
    _Magnitudes,
    _Magnitudes,
    NDArray[np.int32],
]
"""The model; each channel's predictor; level, step and its logarithm; the level's (channels, height, width);
the strip's (top, rows, halo above, halo below); the low band; the parents' magnitudes; and the magnitudes and
subbands to fill."""
_Recorder = tuple[NDArray[np.int32], NDArray[np.int16], int, NDArray[np.int64]]
"""Records and their inputs to fill, the length of a row of inputs, and counts of runs to add to."""

def compile_model(*tables: NDArray[np.integer[Any]]) -> Model:
    """From the tables that `vqtool.schemes.trellis.model` lists, in its order. Raises `ValueError`."""

def compile_predictor(channel: int, /, *tables: NDArray[np.integer[Any]]) -> Predictor:
    """From its sizes, taps, activity and weights. Raises `ValueError`."""

def encode(
    place: _Place,
    original: NDArray[np.int32],
    bits: NDArray[np.uint16],
    prices: tuple[int, ...],
    out: NDArray[np.uint8],
    recorder: _Recorder | None,
    /,
) -> _Three:
    """`prices` are the rate's weight, a subband's least gain, and the three quiet thresholds.

    Returns a bit for each channel with a filled subband, the bytes written (none without such a
    channel), and the records made.
    """

def decode(place: _Place, data: bytes, /) -> int:
    """Returns a bit for each channel with a filled subband, or -1 if the stream ended too soon.

    Neither this nor `encode` clears the subbands of the other channels.
    """
