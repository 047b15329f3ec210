"""What the block schemes share: a picture of any depth as planes in one working range, and back.

Black is −2048 and white 2047, whatever the peak, so one codebook serves every depth, and samples of up
to 12 bits come back exactly. Colour is luma and two chroma planes. A codebook has a part for each
`Kind` of plane, which the two chroma planes share.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.schemes.base import Geometry, Layer, Raster, Samples
from vqtool.schemes.params import Param
from vqtool.transforms.blocks import bands, grid
from vqtool.transforms.colour import to_luma_chroma, to_rgb
from vqtool.transforms.resampling import bilinear, block_means

Plane = NDArray[np.int16]
"""Height × width, from `BLACK` to `WHITE`."""

BLACK, WHITE = -2048, 2047
SPAN = WHITE - BLACK
GREY_LEVEL = SPAN / 255
"""One step of an 8-bit sample. The papers' thresholds and λ are in these steps, or in their squares."""

Kind = Literal["luma", "chroma"]
KINDS: tuple[Kind, Kind] = ("luma", "chroma")
PLANE_KINDS: tuple[Kind, Kind, Kind] = ("luma", "chroma", "chroma")
HALF_CHROMA_WEIGHTS: Mapping[Kind, int] = {"luma": 1, "chroma": 4}
"""How many pixels suffer a sample's error, when chroma is at half size."""

STAND_INS, STAND_IN_SIDE = 33, 160
"""The crops of luma that stand in for chroma when a collection has no colour."""
STRONGEST_CHROMA = 1600

ENTROPY = Param(
    "entropy", "encode", "huffman", "how indices are coded; none gives them a fixed length",
    choices=("huffman", "none"),
)  # fmt: skip


@lru_cache(maxsize=8)
def _working_values(peak: int) -> Plane:
    return ((np.arange(peak + 1) * 2 * SPAN + peak) // (2 * peak) + BLACK).astype(np.int16)


@lru_cache(maxsize=8)
def _sample_values(peak: int) -> NDArray[Any]:
    return ((np.arange(SPAN + 1) * 2 * peak + SPAN) // (2 * SPAN)).astype(
        np.uint8 if peak <= 255 else np.uint16
    )


def plane_shapes(geometry: Geometry, *, half_chroma: bool = False) -> list[tuple[int, int]]:
    """The shapes of the planes that `to_planes` gives."""
    full = geometry.height, geometry.width
    return [full] + [grid(full, 2) if half_chroma else full] * (geometry.channels - 1)


def to_planes(picture: Raster, *, half_chroma: bool = False) -> list[Plane]:
    """Luma, and for colour two chroma planes, which `half_chroma` reduces to their 2×2 means."""
    height, width, channels = picture.samples.shape
    working = _working_values(picture.peak)
    planes = [np.empty((height, width), np.int16) for _ in range(channels)]
    wide = working.astype(np.int32)
    for band in bands((height, width)):
        values = [wide.take(picture.samples[band, :, channel], mode="clip") for channel in range(channels)]
        for plane, rows in zip(planes, to_luma_chroma(*values) if channels == 3 else values, strict=True):
            plane[band] = rows
    return planes[:1] + [block_means(plane, 2 if half_chroma else 1) for plane in planes[1:]]


def from_planes(planes: Sequence[NDArray[np.integer[Any]]], peak: int) -> Samples:
    """Samples the size of the first plane. Planes are clamped, and chroma of half its size is doubled."""
    shape, values = planes[0].shape, _sample_values(peak)
    luma, *chroma = (plane.view(np.int16) if plane.dtype == np.int16 else clamped(plane) for plane in planes)
    if chroma:
        orange, purple = (
            plane if plane.shape == shape else bilinear(clamped(plane), shape) for plane in chroma
        )
        return to_rgb(luma, orange, purple, values)
    samples: Samples = np.empty((*shape, 1), values.dtype)
    for band in bands(shape):
        values.take(np.subtract(luma[band], BLACK, dtype=np.intp), out=samples[band, :, 0], mode="clip")
    return samples


def clamped(values: NDArray[np.integer[Any]]) -> Plane:
    """Values of any signed type, brought within the working range."""
    return values.clip(values.dtype.type(BLACK), values.dtype.type(WHITE)).astype(np.int16, copy=False)


@dataclass(frozen=True)
class TrainingPlanes:
    luma: list[Plane]
    chroma: list[Plane]
    """Never empty. Without colour, faint copies of some luma stand in, so that colour can still be coded."""
    has_colour: bool

    def of(self, kind: Kind) -> list[Plane]:
        return self.luma if kind == "luma" else self.chroma


def training_planes(pictures: Sequence[Raster], *, half_chroma: bool = False) -> TrainingPlanes:
    """The planes of a collection, by kind."""
    split = [to_planes(picture, half_chroma=half_chroma) for picture in pictures]
    luma = [planes[0] for planes in split]
    chroma = [plane for planes in split if any(plane.any() for plane in planes[1:]) for plane in planes[1:]]
    if chroma:
        return TrainingPlanes(luma, chroma, has_colour=True)
    return TrainingPlanes(luma, list(_stand_ins(luma)), has_colour=False)


def _stand_ins(luma: Sequence[Plane]) -> Iterator[Plane]:
    """Like chroma: weak detail of either sign, on a level that is mostly near 0 but may be anywhere."""
    for number, place in enumerate(np.linspace(-1, 1, STAND_INS) if luma else ()):
        plane = luma[number * len(luma) // STAND_INS]
        top, left = (
            max(side - STAND_IN_SIDE, 0) * (number * step % 8) // 7
            for side, step in zip(plane.shape, (3, 5), strict=True)
        )
        crop = plane[top : top + STAND_IN_SIDE, left : left + STAND_IN_SIDE].astype(np.int32)
        detail = (crop - int(crop.sum()) // crop.size) // (3, -8, -3, 8)[number % 4]
        yield clamped(detail + int(STRONGEST_CHROMA * place * abs(place)))


def check_scales(layers: Sequence[Layer], scales: Sequence[int]) -> None:
    """Raise unless the layers are one or more leading ones of a file whose layers have these scales."""
    if not layers or [layer.scale for layer in layers] != list(scales[: len(layers)]):
        raise FormatError("the coded data is damaged: its layers are not those of its scheme")


def sheet(codewords: NDArray[np.integer[Any]], side: int) -> NDArray[np.uint8]:
    """Codewords × side × side in 8-bit grey, for `Scheme.codewords`. A residual of 0 is mid-grey."""
    return _sample_values(255).take(clamped(codewords) - BLACK).reshape(-1, side, side)
