"""A Zarr 3 codec that keeps each chunk as a `.vqz`, through the extra `zarr`.

    array = zarr.create_array(store, shape=..., dtype="int16", serializer=VqzCodec(), compressors=None)

An entry point registers it, so a program that only opens such an array needs no import of vqtool.
"""

import asyncio
import base64
import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vqtool import api
from vqtool.arguments import Data
from vqtool.codec.codebooks import lookup
from vqtool.codec.settings import EncodeSettings
from vqtool.errors import CodebookError, FormatError, UsageError
from vqtool.images.readers.array import as_frames
from vqtool.images.sample_types import TYPE_NAMES

try:
    from zarr.abc.codec import ArrayBytesCodec
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer, NDBuffer
    from zarr.registry import register_codec
except ImportError as error:
    raise ImportError(
        "vqtool.zarr needs vqtool's extra `zarr`: install the package zarr, 3.1 or later"
    ) from error

NAME = "vqtool.vqz"
SMALLEST_FRAME_PIXELS = 64 * 64
"""Smaller frames are joined into one tall picture, since each would pay for a header and a cold start."""


@dataclass(frozen=True, init=False)
class VqzCodec(ArrayBytesCodec):
    """Lossless, or with no sample further than `max_error` from what was written.

    `codebook` is a `Codebook` or a `.vqb`. It is put into the array's metadata, where every reader finds it.
    With `embed_codebook=False` only its id is, and readers look in the folders of `VQTOOL_CODEBOOKS`.

    Zarr writes part of a chunk by decoding it and encoding it again, so errors could add up. They do not,
    since samples are rounded to fixed levels. `written_once=True` promises whole chunks, and bounds only
    each write. That is the default with a codebook, whose layers are of no use on fixed levels.
    """

    is_fixed_size = False

    max_error: int
    effort: int
    written_once: bool
    embed_codebook: bool
    codebook_id: str | None
    codebook: api.Codebook | None = field(compare=False, repr=False)
    """None where the metadata gave only an id."""

    def __init__(
        self,
        max_error: int = 0,
        *,
        effort: int = 2,
        codebook: "api.Codebook | Data | None" = None,
        embed_codebook: bool = True,
        written_once: bool | None = None,
    ) -> None:
        checked = EncodeSettings(max_error=max_error, effort=effort)
        if checked.max_error is None:
            raise UsageError("max_error must be a whole number, and 0 is lossless")
        loaded = None if codebook is None else api.load_codebook(codebook)
        vars(self).update(
            max_error=checked.max_error,
            effort=checked.effort,
            written_once=loaded is not None if written_once is None else bool(written_once),
            embed_codebook=bool(loaded and embed_codebook),
            codebook_id=loaded and loaded.id,
            codebook=loaded,
        )

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        options = dict(data.get("configuration", {}))
        id, embedded = options.pop("codebook_id", None), options.pop("codebook", None)
        if unknown := options.keys() - {"max_error", "effort", "written_once"}:
            raise FormatError(f"{NAME} is configured with {sorted(unknown)}, which need a newer vqtool")
        codec = cls(**options, codebook=embedded and base64.b64decode(embedded))
        if embedded and codec.codebook_id != id:
            raise CodebookError(f"the array names codebook {id}, but holds {codec.codebook_id}")
        vars(codec).update(codebook_id=id)
        return codec

    def to_dict(self) -> dict[str, Any]:
        options: dict[str, Any] = {key: getattr(self, key) for key in ("max_error", "effort", "written_once")}
        if self.codebook_id:
            options["codebook_id"] = self.codebook_id
        if self.codebook and self.embed_codebook:
            options["codebook"] = base64.b64encode(self.codebook.data).decode()
        return {"name": NAME, "configuration": options}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Unlike `validate`, Zarr calls this within a shard too."""
        _check_type(array_spec.dtype.to_native_dtype())
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("a chunk's size depends on its samples")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        data = await asyncio.to_thread(self._encode, chunk_data.as_numpy_array(), chunk_spec)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        chunk = await asyncio.to_thread(self._decode, chunk_data.to_bytes(), chunk_spec)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)

    def _encode(self, chunk: NDArray[Any], spec: ArraySpec) -> bytes:
        codebook, max_error = self.codebook, 0 if chunk.dtype == bool else self.max_error
        if self.codebook_id and not codebook:
            codebook = lookup.find(self.codebook_id, lookup.Places())
        if max_error and not self.written_once:
            chunk, max_error = _on_levels(chunk, max_error, int(spec.fill_value)), 0
        frames = chunk.reshape(_frames_shape(chunk.shape))
        # Zarr and Dask spread the chunks over the cores.
        return api.encode(
            frames if len(frames) > 1 else frames[0],
            stack=len(frames) > 1,
            max_error=max_error,
            effort=self.effort,
            codebook=codebook,
            threads=1,
            max_pixels=chunk.size,
        )

    def _decode(self, data: bytes, spec: ArraySpec) -> NDArray[Any]:
        dtype, size = spec.dtype.to_native_dtype(), math.prod(spec.shape)
        samples = api.decode(data, codebook=self.codebook, threads=1, max_pixels=size)
        if (samples.dtype.name, samples.size) != (dtype.name, size):
            raise FormatError(
                f"a chunk holds {samples.dtype} of the shape {samples.shape}, "
                f"but the array's are {dtype.name} of the shape {spec.shape}"
            )
        return samples.reshape(spec.shape).astype(dtype, copy=False)


def _check_type(dtype: np.dtype[Any]) -> None:
    if dtype.name not in TYPE_NAMES:
        raise UsageError(f"{NAME} takes arrays of {', '.join(TYPE_NAMES)}, not of {dtype.name}")


def _frames_shape(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """A reader only reshapes what it decodes, so a later release may choose otherwise."""
    frames, height, width, channels = as_frames(shape)
    if height * width < SMALLEST_FRAME_PIXELS:
        return 1, frames * height, width, channels
    return frames, height, width, channels


def _on_levels(chunk: NDArray[Any], max_error: int, fill: int) -> NDArray[Any]:
    """Rounds to levels 2 × `max_error` + 1 apart, of which `fill` is one. A second time changes nothing."""
    step, limits = 2 * max_error + 1, np.iinfo(chunk.dtype)
    nearest = (chunk.astype(np.int32) - fill + max_error) // step * step + fill
    return np.asarray(nearest.clip(limits.min, limits.max), chunk.dtype)


register_codec(NAME, VqzCodec)
