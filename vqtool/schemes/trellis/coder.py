"""A picture to its layers and back, each in one call to the core."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.native import trellis as core
from vqtool.records import record
from vqtool.schemes.base import Geometry, Layer, Raster, Region, Samples, Tables

PSNR_VERSION, EYE_VERSION = 1, 2
"""Of a codebook, and of the files that are made with it."""


@record(eq=False)
class Model:
    tables: Tables
    version: int
    compiled: "core.Model"


def version_of(tables: Tables) -> int:
    return EYE_VERSION if "band_weights" in tables else PSNR_VERSION


def load_model(tables: Tables, version: int | None = None) -> Model:
    version = version or version_of(tables)
    try:
        plain = {name: np.require(table, None, ["C", "A"]) for name, table in tables.items()}
        return Model(tables, version, core.load(plain, version))
    except ValueError as error:
        raise FormatError(f"the codebook is damaged: {error}") from None


def as_tuple(geometry: Geometry) -> tuple[int, int, int, int]:
    return geometry.width, geometry.height, geometry.channels, geometry.peak


def encode(
    picture: Raster,
    model: Model,
    step: float,
    axes: NDArray[np.int8],
    threads: int = 1,
    reference: Samples | None = None,
) -> tuple[tuple[Layer, ...], Samples]:
    """The layers at a step, and the picture that they decode to."""
    samples = np.ascontiguousarray(picture.samples)
    decoded = np.empty_like(samples)
    layers, _ = core.encode(
        model.compiled, as_tuple(picture.geometry), samples, step, axes, threads, decoded, reference=reference
    )
    return tuple(Layer(data, len(layers) - 1 - number) for number, data in enumerate(layers)), decoded


def decode(
    layers: Sequence[Layer],
    geometry: Geometry,
    model: Model,
    scale: int = 0,
    region: Region | None = None,
    threads: int = 1,
    reference: Samples | None = None,
) -> Samples:
    """Levels whose layers are missing have no detail."""
    count = core.layer_count(geometry.width, geometry.height)
    if [layer.scale for layer in layers] != list(reversed(range(count)))[: len(layers)]:
        raise FormatError("the file is damaged: its layers are not those of a picture of this size")
    region = region or Region(0, 0, *reversed(geometry.shape_at(scale)))
    samples: Samples = np.empty((region.height, region.width, geometry.channels), geometry.dtype)  # type: ignore[assignment]
    streams = tuple(layer.data for layer in layers)
    core.decode(model.compiled, as_tuple(geometry), streams, scale, region, samples, threads, reference)
    return samples
