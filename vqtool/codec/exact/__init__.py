"""The lossless and bounded-error coder."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.native import exact as kernel


def encode(
    samples: NDArray[Any],
    peak: int,
    *,
    max_error: int = 0,
    base: NDArray[Any] | None = None,
    effort: int = 2,
    threads: int = 1,
) -> bytes:
    bound = min(max_error, peak)
    wide = None if base is None else np.ascontiguousarray(base, np.uint16)
    best = b"\xff" + samples.astype("<u2").tobytes()
    for model in (2, 0) if samples.shape[0] * samples.shape[1] <= 1 << 21 else ():
        stream = np.zeros(len(best), np.uint8)
        size = kernel.encode(
            stream,
            np.array(samples, np.uint16, order="C"),
            wide if model else None,
            samples.shape,
            peak,
            bound if model else 0,
            model,
        )
        if 0 <= size < len(best) - 3:
            best = bytes([model]) + bound.to_bytes(2) + stream[:size].tobytes()
    return best


def decode(
    data: bytes, shape: tuple[int, ...], peak: int, *, base: NDArray[Any] | None = None, threads: int = 1
) -> NDArray[Any]:
    dtype = np.uint8 if peak < 256 else np.uint16
    samples = np.zeros(shape, np.uint16)
    if data[:1] == b"\xff" and len(data) == 1 + samples.nbytes:
        return np.frombuffer(data[1:], "<u2").reshape(shape).astype(dtype)
    if len(data) < 4 or data[0] not in (0, 2):
        raise FormatError("the exact layer is damaged")
    model, bound = data[0], min(int.from_bytes(data[1:3]), peak)
    wide = None if base is None or not model else np.ascontiguousarray(base, np.uint16)
    if kernel.decode(bytes(data[3:]), samples, wide, shape, peak, bound if model else 0, model) < 0:
        raise FormatError("the exact layer is damaged")
    return samples.astype(dtype)
