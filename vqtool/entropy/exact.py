"""The lossless and bounded-error coder, behind `--max-error` and alpha.

It is all in the C core, under `native/core/exact/`, and `docs/format.md` specifies its stream.
Samples are height × width × 1 to 4 channels, from 0 to a peak. A region is (x, y, width, height).
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vqtool.native import exact as core

Samples: TypeAlias = NDArray[Any]
Region: TypeAlias = tuple[int, int, int, int]

MATCHING = -1
"""The model for text, drawings and palettes. Models from 0 up are a smooth tile's settings bytes."""
LINEAR = -3
"""The model that decodes fastest. It is always lossless, and ignores a base."""
ANY_MODEL = -2


def encode(
    samples: Samples,
    peak: int,
    *,
    max_error: int = 0,
    base: Samples | None = None,
    reference: Samples | None = None,
    effort: int = 2,
    model: int = ANY_MODEL,
    most_bytes: int | None = None,
    threads: int = 1,
) -> bytes:
    """A stream that decodes to within `max_error` of `samples`.

    `base` is a lossy picture of the same shape and range, which the decoder must be given too. `reference` is
    a similar picture, such as the frame before as decoded. It is used only where it pays and there is no
    base, and `needs_reference` tells whether it was. `model` spares the search for one. With `most_bytes` it
    gives up once the stream is sure to be longer, and returns b"".
    """
    if most_bytes is not None and most_bytes < 1:
        return b""
    if samples.dtype != _dtype(peak) and int(samples.max()) > peak:
        raise ValueError("a sample is past the peak")  # narrowing would hide it from the core
    return core.encode(
        np.ascontiguousarray(samples, _dtype(peak)),
        samples.shape,
        peak,
        base=_as_known(base, peak),
        reference=_as_known(reference, peak),
        max_error=min(max_error, peak),
        effort=effort,
        model=model,
        most_bytes=most_bytes or 0,
        threads=threads,
    )


def decode(
    data: bytes,
    shape: tuple[int, ...],
    peak: int,
    *,
    base: Samples | None = None,
    reference: Samples | None = None,
    region: Region | None = None,
    threads: int = 1,
) -> Samples:
    """The samples of a picture of `shape`, or of a region of it: uint8 if they fit, else uint16.

    With a region, `base` and `reference` are only the parts that `cover` and `tiles` give.
    """
    region = region or (0, 0, shape[1], shape[0])
    samples = np.empty((region[3], region[2], shape[2]), _dtype(peak))
    base, reference = _as_known(base, peak), _as_known(reference, peak)
    core.decode(data, samples, shape, peak, region, base=base, reference=reference, threads=threads)
    return samples


def needs_reference(data: bytes) -> bool:
    """Whether decoding needs the reference that the encoder was offered. The first byte tells."""
    return core.needs_reference(data)


def cover(shape: tuple[int, ...], region: Region) -> Region:
    """The part of the base that decoding `region` reads: its tiles, down to a row past its last."""
    return core.cover(shape[:2], region, False)


def tiles(shape: tuple[int, ...], region: Region) -> Region:
    """The part of the reference that decoding `region` reads. Decoding that part reads no more."""
    return core.cover(shape[:2], region, True)


def _dtype(peak: int) -> type[np.uint8 | np.uint16]:
    return np.uint8 if peak <= 255 else np.uint16


def _as_known(picture: Samples | None, peak: int) -> Samples | None:
    return None if picture is None else np.ascontiguousarray(picture, _dtype(peak))
