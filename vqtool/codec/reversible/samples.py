"""The frame for rows of uncompressed samples, which go through the exact coder."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vqtool.entropy import exact
from vqtool.entropy.fields import Cursor, counted, deflate, inflate, varint
from vqtool.formats.kept import Frame, FrameType
from vqtool.images.picture import Samples
from vqtool.images.rasters import MOST_CHANNELS, SAMPLE_BITS, Raster

BAND_SAMPLES = 1 << 24
MOST_SAMPLES = 1 << 27
"""In one frame, which bounds a decoder's memory."""
FEWEST_SAMPLES = 1 << 14
"""The exact coder learns too little from fewer, so a stack's smaller frames share a band."""
BIG_ENDIAN, SIGNED = 32, 64
"""Added to the bits of a sample."""


class _Scale(NamedTuple):
    """A coded value, from 0 to `peak`, stands for the sample `lowest` + `factor` × value."""

    lowest: int
    factor: int
    peak: int

    def coded(self, samples: Samples) -> Samples:
        above = samples - self.lowest if self.lowest else samples
        return above // self.factor if self.factor > 1 else above

    def reference(self, before: Samples | None, shape: tuple[int, int, int]) -> Samples | None:
        """The last frame's samples as this one's coded values, if they are of its shape."""
        if before is None or before.shape != shape:
            return None
        highest = self.lowest + self.factor * self.peak
        return self.coded(before.astype(np.uint16).clip(self.lowest, highest))


def bands(raster: Raster) -> Iterator[Raster]:
    """The parts that get a frame each, so that a picture of any size takes little memory."""
    row_samples = max(_shape(raster._replace(height=1))[1] * raster.channels, raster.stride_bytes)
    if most_rows := BAND_SAMPLES // row_samples:
        rows = -(-raster.height // -(-raster.height // most_rows))
        if 0 < raster.frame_rows <= most_rows:
            rows = raster.frame_rows * -(-FEWEST_SAMPLES // (raster.frame_rows * row_samples))
        for top in range(0, raster.height, rows):
            yield raster._replace(
                offset=raster.offset + top * raster.stride_bytes, height=min(rows, raster.height - top)
            )


def _shape(raster: Raster) -> tuple[int, int, int]:
    """The spare bits of a row's last byte count as samples, and then all are of one channel."""
    if raster.bits < 8:
        return raster.height, raster.row_bytes * 8 // raster.bits, 1
    return raster.height, raster.width, raster.channels


def _shifts(bits: int) -> Samples:
    return np.arange(8 - bits, -1, -bits, dtype=np.uint8)


def _word(raster: Raster) -> str:
    return ">u2" if raster.big_endian else "<u2"


def _sign_bit(raster: Raster) -> int:
    """Flipping it puts signed samples in order."""
    return raster.signed << raster.bits - 1


def _unpacked(rows: Samples, raster: Raster) -> Samples:
    if raster.bits == 16:
        rows = np.ascontiguousarray(rows).view(_word(raster)).astype(np.uint16)
    elif raster.bits < 8:
        rows = rows[..., None] >> _shifts(raster.bits) & 2**raster.bits - 1
    return (rows ^ _sign_bit(raster) if raster.signed else rows).reshape(_shape(raster))


def _packed(samples: Samples, raster: Raster) -> Samples:
    samples = samples ^ _sign_bit(raster) if raster.signed else samples
    if raster.bits == 16:
        return samples.reshape(raster.height, -1).astype(_word(raster)).view(np.uint8)
    parts = samples.reshape(raster.height, raster.row_bytes, -1) << _shifts(raster.bits)
    return np.asarray(np.bitwise_or.reduce(parts, axis=2))


def to_frames(
    data: bytes, raster: Raster, effort: int, threads: int, before: Samples | None = None
) -> list[Frame]:
    """`before` is what `from_frame` gave for the file's last frame of samples."""
    rows = np.frombuffer(data, np.uint8).reshape(raster.height, raster.stride_bytes)
    samples = _unpacked(rows[:, : raster.row_bytes], raster)
    # 12 bits are often held at the top of 16, and 8 bits times 257.
    is_used = np.zeros(2**raster.bits, bool)
    is_used[samples] = True
    values = np.flatnonzero(is_used)
    lowest = min(int(values[0]), 2**raster.bits - 2) if raster.signed else 0
    values -= lowest
    factor = int(np.gcd.reduce(values)) or 1
    peak = int(values[-1]) // factor or 1
    layout = raster.bits + BIG_ENDIAN * raster.big_endian + SIGNED * raster.signed
    fields = [raster.height, raster.width, raster.channels, layout, raster.padding_bytes]
    fields += [*[lowest] * raster.signed, factor, peak]
    padding = counted(deflate(rows[:, raster.row_bytes :].tobytes())) if raster.padding_bytes else b""
    scale = _Scale(lowest, factor, peak)
    reference = scale.reference(before, _shape(raster))
    stream = exact.encode(scale.coded(samples), peak, reference=reference, effort=effort, threads=threads)
    return [Frame(FrameType.SAMPLES, b"".join([*map(varint, fields), padding, stream]))]


def from_frame(body: bytes, most_bytes: int, threads: int, before: Samples | None) -> tuple[bytes, Samples]:
    """The bytes, and their samples, which the next such frame may have as its reference."""
    cursor = Cursor(body, "a frame of samples")
    height, width = cursor.within(1, MOST_SAMPLES, "height"), cursor.within(1, MOST_SAMPLES, "width")
    channels = cursor.within(1, MOST_CHANNELS, "count of channels")
    layout = cursor.within(1, 2 * SIGNED - 1, "kind of sample")
    bits = layout % BIG_ENDIAN
    raster = Raster(
        0, height, width, channels, bits, bool(layout & BIG_ENDIAN), cursor.varint(), layout >= SIGNED
    )
    if bits not in SAMPLE_BITS or raster.end > most_bytes or np.prod(_shape(raster)) > MOST_SAMPLES:
        raise cursor.damaged("its rows are out of range")
    lowest = cursor.within(0, 2**bits - 2, "lowest sample") if raster.signed else 0
    factor = cursor.within(1, 2**bits - 1, "factor")
    peak = cursor.within(1, (2**bits - 1 - lowest) // factor, "peak")
    rows = np.empty((height, raster.stride_bytes), np.uint8)
    if raster.padding_bytes:
        padding = inflate(cursor.counted(), height * raster.padding_bytes, cursor.subject)
        rows[:, raster.row_bytes :] = np.frombuffer(padding, np.uint8).reshape(height, -1)
    reference = _Scale(lowest, factor, peak).reference(before, _shape(raster))
    samples = exact.decode(cursor.rest(), _shape(raster), peak, reference=reference, threads=threads)
    samples = samples * (np.uint16 if bits == 16 else np.uint8)(factor) + lowest
    rows[:, : raster.row_bytes] = _packed(samples, raster)
    return rows.tobytes(), samples
