"""The frame for rows of uncompressed samples, which go through the exact coder."""

from collections.abc import Iterator

import numpy as np

from vqtool.entropy import exact
from vqtool.entropy.fields import Cursor, counted, deflate, inflate, varint
from vqtool.formats.kept import Frame, FrameType
from vqtool.images.picture import Samples
from vqtool.images.rasters import MOST_CHANNELS, SAMPLE_BITS, Raster

BAND_SAMPLES = 1 << 24
MOST_SAMPLES = 1 << 27
"""In one frame, which bounds a decoder's memory."""
BIG_ENDIAN = 32
"""Added to the bits of a sample."""


def bands(raster: Raster) -> Iterator[Raster]:
    """The parts that get a frame each, so that a picture of any size takes little memory."""
    most_rows = BAND_SAMPLES // max(
        _shape(raster._replace(height=1))[1] * raster.channels, raster.stride_bytes
    )
    if most_rows:
        rows = -(-raster.height // -(-raster.height // most_rows))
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


def _unpacked(rows: Samples, raster: Raster) -> Samples:
    if raster.bits == 16:
        rows = np.ascontiguousarray(rows).view(_word(raster)).astype(np.uint16)
    elif raster.bits < 8:
        rows = rows[..., None] >> _shifts(raster.bits) & 2**raster.bits - 1
    return rows.reshape(_shape(raster))


def _packed(samples: Samples, raster: Raster) -> Samples:
    if raster.bits == 16:
        return samples.reshape(raster.height, -1).astype(_word(raster)).view(np.uint8)
    parts = samples.reshape(raster.height, raster.row_bytes, -1) << _shifts(raster.bits)
    return np.asarray(np.bitwise_or.reduce(parts, axis=2))


def to_frames(data: bytes, raster: Raster, effort: int, threads: int) -> list[Frame]:
    rows = np.frombuffer(data, np.uint8).reshape(raster.height, raster.stride_bytes)
    samples = _unpacked(rows[:, : raster.row_bytes], raster)
    # 12 bits are often held at the top of 16, and 8 bits times 257.
    is_used = np.zeros(2**raster.bits, bool)
    is_used[samples] = True
    values = np.flatnonzero(is_used)
    factor = int(np.gcd.reduce(values)) or 1
    peak = int(values[-1]) // factor or 1
    layout = raster.bits + BIG_ENDIAN * raster.big_endian
    fields = (raster.height, raster.width, raster.channels, layout, raster.padding_bytes, factor, peak)
    padding = counted(deflate(rows[:, raster.row_bytes :].tobytes())) if raster.padding_bytes else b""
    stream = exact.encode(samples // factor if factor > 1 else samples, peak, effort=effort, threads=threads)
    return [Frame(FrameType.SAMPLES, b"".join([*map(varint, fields), padding, stream]))]


def from_frame(body: bytes, most_bytes: int, threads: int) -> bytes:
    cursor = Cursor(body, "a frame of samples")
    height, width = cursor.within(1, MOST_SAMPLES, "height"), cursor.within(1, MOST_SAMPLES, "width")
    channels = cursor.within(1, MOST_CHANNELS, "count of channels")
    order, bits = divmod(cursor.within(1, 2 * BIG_ENDIAN - 1, "kind of sample"), BIG_ENDIAN)
    raster = Raster(0, height, width, channels, bits, bool(order), cursor.varint())
    if bits not in SAMPLE_BITS or raster.end > most_bytes or np.prod(_shape(raster)) > MOST_SAMPLES:
        raise cursor.damaged("its rows are out of range")
    factor = cursor.within(1, 2**bits - 1, "factor")
    peak = cursor.within(1, (2**bits - 1) // factor, "peak")
    rows = np.empty((height, raster.stride_bytes), np.uint8)
    if raster.padding_bytes:
        padding = inflate(cursor.counted(), height * raster.padding_bytes, cursor.subject)
        rows[:, raster.row_bytes :] = np.frombuffer(padding, np.uint8).reshape(height, -1)
    samples = exact.decode(cursor.rest(), _shape(raster), peak, threads=threads)
    rows[:, : raster.row_bytes] = _packed(samples * (np.uint16 if bits == 16 else np.uint8)(factor), raster)
    return rows.tobytes()
