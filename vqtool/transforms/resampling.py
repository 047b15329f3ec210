"""Smaller by block means, and larger by holding or by bilinear interpolation. All in integers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vqtool.native import bilinear as kernel
from vqtool.transforms.blocks import Element, Shape, bands, grid

Integer = TypeVar("Integer", bound=np.integer[Any])

TOP_BIT = np.int16(-32768)


def block_means(samples: NDArray[Integer], factor: int) -> NDArray[Integer]:
    """H×W or H×W×C at 1/`factor` of each side, rounded up. Halves round upwards.

    A block that the edge cuts short is the mean of the samples that it has.
    """
    if factor == 1:
        return samples
    height, width = samples.shape[:2]
    factor = min(factor, max(height, width))
    wide = np.int32 if samples.itemsize <= 2 and factor <= 128 else np.int64
    means = np.empty(grid(samples.shape, factor) + samples.shape[2:], samples.dtype)
    heights, widths = (
        np.minimum(factor, side - np.arange(0, side, factor)).astype(wide) for side in (height, width)
    )
    for band in bands((len(means), width)):
        sums = block_sums(samples[band.start * factor : band.stop * factor], factor, wide)
        if height % factor or width % factor:
            areas = np.outer(heights[band], widths).reshape(sums.shape[:2] + (1,) * (sums.ndim - 2))
            means[band] = (sums + areas // 2) // areas
        else:
            means[band] = (sums + factor**2 // 2) // factor**2
    return means


def block_sums(samples: NDArray[Any], factor: int, wide: type[np.integer[Any]]) -> NDArray[Any]:
    """The sums, of type `wide`, of squares of side `factor`."""
    return _run_sums(_run_sums(samples, factor, wide).swapaxes(0, 1), factor, wide).swapaxes(0, 1)


def _run_sums(samples: NDArray[Any], run: int, wide: type[np.integer[Any]]) -> NDArray[Any]:
    """The sums of every `run` rows."""
    sums = samples[::run].astype(wide)
    for offset in range(1, min(run, len(samples))):
        rows = samples[offset::run]
        sums[: len(rows)] += rows
    return sums


def hold(plane: NDArray[Element], shape: Shape, factor: int = 2) -> NDArray[Element]:
    """Each sample repeated over a square of side `factor`, cropped to `shape`."""
    widened = np.empty((len(plane), shape[1]), plane.dtype)
    for offset in range(factor):
        columns = widened[:, offset::factor]
        columns[:] = plane[:, : columns.shape[1]]
    return widened.repeat(factor, axis=0)[: shape[0]]


def bilinear(plane: NDArray[Integer], shape: Shape) -> NDArray[Integer]:
    """Twice the size, cropped to `shape`, for samples of at most 16 bits that stand for 2×2 means.

    Each new sample takes 9, 3, 3 and 1 sixteenths of the four nearest; the edges are repeated.
    """
    height, width = plane.shape
    doubled = np.empty((2 * height, 2 * width), np.int16)
    if plane.dtype == np.uint16:  # flipping the top bit moves it into the signed range, and back
        kernel.double(np.ascontiguousarray(plane).view(np.int16) ^ TOP_BIT, height, width, doubled)
        doubled ^= TOP_BIT
    else:
        kernel.double(np.ascontiguousarray(plane, np.int16), height, width, doubled)
    return doubled[: shape[0], : shape[1]].astype(plane.dtype, copy=False)


def enlarged(samples: NDArray[Any], shape: Shape, doublings: int) -> NDArray[Any]:
    """H×W×C, doubled by `bilinear` so many times that it has this height and width."""
    for left in reversed(range(doublings)):
        larger = -(-shape[0] >> left), -(-shape[1] >> left)
        samples = np.dstack([bilinear(plane, larger) for plane in np.moveaxis(samples, 2, 0)])
    return samples
