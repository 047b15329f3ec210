"""TIFF: uncompressed baseline, which every reader takes, or else in Deflate or Group 4.

Pillow cannot write 16-bit colour and tifffile cannot write EXIF's directories, so neither writes the file.
"""

import io
import zlib
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import ImageError
from vqtool.images import tags
from vqtool.images.picture import Metadata, Picture
from vqtool.images.tags import Directory, Field, Tag, Type
from vqtool.images.writers.bilevel import packed_rows
from vqtool.transforms.blocks import bands

UNCOMPRESSED, GROUP_4, DEFLATE = 1, 4, 8
MIN_IS_WHITE, MIN_IS_BLACK, RGB = 0, 1, 2
NO_UNIT, HORIZONTAL_DIFFERENCES = 1, 2
EXTRA_BAND, UNASSOCIATED_ALPHA = 0, 2
SIGNED = 2
LARGEST_OFFSET = 2**32 - 1
MOST_PIXEL_BYTES = LARGEST_OFFSET - (64 << 20)
"""Leaves room for the directory and the metadata."""


def write(picture: Picture) -> bytes:
    directory, strips = _fields(picture), _strips(picture)
    return _file(directory, [_stored(strip, directory) for strip in strips], len(strips[0]), UNCOMPRESSED)


def write_compact(picture: Picture) -> bytes:
    """Differences suit a photograph, but spoil a drawn picture's repeats."""
    directory, strips = _fields(picture), _strips(picture)
    plain = [zlib.compress(_stored(strip, directory)) for strip in strips]
    if picture.samples.dtype == bool:
        return _file(directory, plain, len(strips[0]), DEFLATE)
    differences = (np.diff(strip, axis=1, prepend=strip.dtype.type(0)) for strip in strips)
    predicted = [zlib.compress(_stored(strip, directory)) for strip in differences]
    if sum(map(len, plain)) <= sum(map(len, predicted)):
        return _file(directory, plain, len(strips[0]), DEFLATE)
    directory.put(Tag.PREDICTOR, Type.SHORT, HORIZONTAL_DIFFERENCES)
    return _file(directory, predicted, len(strips[0]), DEFLATE)


def write_bilevel(picture: Picture) -> bytes:
    """Pillow codes the one strip, which is then taken out of its file."""
    from PIL import Image

    height, width, _ = picture.samples.shape
    is_page = picture.samples.dtype != bool  # a mask's bits are read as they stand, by tifffile among others
    rows, file = packed_rows(picture, one_is_black=is_page), io.BytesIO()
    image = Image.frombytes("1", (width, height), rows.tobytes())
    image.save(file, "TIFF", compression="group4", strip_size=rows.nbytes)
    coded = tags.parse(file.getvalue())
    assert coded is not None
    (start,), (size_bytes,) = coded.integers(Tag.STRIP_OFFSETS), coded.integers(Tag.STRIP_BYTES)
    directory = _fields(picture)
    directory.put(Tag.BITS_PER_SAMPLE, Type.SHORT, 1)
    directory.put(Tag.PHOTOMETRIC, Type.SHORT, MIN_IS_WHITE if is_page else MIN_IS_BLACK)
    return _file(directory, [file.getvalue()[start : start + size_bytes]], height, GROUP_4)


def _strips(picture: Picture) -> list[NDArray[Any]]:
    return [picture.samples[rows] for rows in bands(picture.samples.shape)]


def _stored(strip: NDArray[Any], directory: Directory) -> memoryview:
    if strip.dtype == bool:
        return np.packbits(strip.reshape(len(strip), -1), axis=1).ravel().data
    return np.ascontiguousarray(strip, strip.dtype.newbyteorder(directory.order)).view(np.uint8).ravel().data  # type: ignore[arg-type]


def _file(
    directory: Directory, strips: Sequence[bytes | memoryview], strip_rows: int, compression: int
) -> bytes:
    *starts, end = accumulate(map(len, strips), initial=tags.HEADER_BYTES)
    if end > MOST_PIXEL_BYTES:
        raise ImageError("tiff cannot hold more than 4 GB; use png")
    directory.put(Tag.COMPRESSION, Type.SHORT, compression)
    directory.put(Tag.ROWS_PER_STRIP, Type.LONG, strip_rows)
    directory.put(Tag.STRIP_OFFSETS, Type.LONG, *starts)
    directory.put(Tag.STRIP_BYTES, Type.LONG, *map(len, strips))
    padding = bytes(end % 2)
    offset = end + len(padding)
    return b"".join(
        [tags.header(directory.order, offset), *strips, padding, tags.serialise(directory, offset)]
    )


def _metadata_fields(metadata: Metadata) -> Directory:
    """The file takes the byte order of its EXIF, whose values can then be copied as they are."""
    directory = tags.parse(metadata.exif or b"") or Directory("<")
    if placing := tags.parse(metadata.geotiff or b""):
        fields = placing.fields_in(directory.order)
        directory.fields.update(
            {tag: fields[tag] for tag in fields.keys() & {*tags.GEOTIFF_TAGS, *tags.GDAL_TAGS}}
        )
    if metadata.iptc:
        directory.fields[Tag.IPTC] = Field(Type.UNDEFINED, metadata.iptc)
    if metadata.icc:
        directory.fields[Tag.ICC] = Field(Type.UNDEFINED, metadata.icc)
    if metadata.xmp:
        directory.fields[Tag.XMP] = Field(Type.BYTE, metadata.xmp)
    if resolution := metadata.dpi or metadata.aspect:
        directory.put(Tag.RESOLUTION_UNIT, Type.SHORT, tags.INCH if metadata.dpi else NO_UNIT)
        for tag, dpi in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), resolution, strict=True):
            ratio = Fraction(dpi).limit_denominator(min(10_000, int(LARGEST_OFFSET / (dpi + 1))))
            directory.put(tag, Type.RATIONAL, ratio.numerator, ratio.denominator)
    return directory


def _fields(picture: Picture) -> Directory:
    """All but those of the strips."""
    directory, samples = _metadata_fields(picture.metadata), picture.samples
    height, width, channels = samples.shape
    directory.put(Tag.WIDTH, Type.LONG, width)
    directory.put(Tag.HEIGHT, Type.LONG, height)
    directory.put(Tag.BITS_PER_SAMPLE, Type.SHORT, *[picture.widest_peak.bit_length()] * channels)
    if picture.is_signed:
        directory.put(Tag.SAMPLE_FORMAT, Type.SHORT, *[SIGNED] * channels)
    directory.put(Tag.PHOTOMETRIC, Type.SHORT, RGB if picture.colours == 3 else MIN_IS_BLACK)
    directory.put(Tag.SAMPLES_PER_PIXEL, Type.SHORT, channels)
    if picture.has_alpha:
        directory.put(
            Tag.EXTRA_SAMPLES, Type.SHORT, EXTRA_BAND if picture.has_extra_band else UNASSOCIATED_ALPHA
        )
    return directory
