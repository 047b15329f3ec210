"""Uncompressed baseline TIFF, which every reader takes.

Pillow cannot write 16-bit colour and tifffile cannot write EXIF's directories, so neither is used.
"""

from fractions import Fraction

import numpy as np

from vqtool.errors import ImageError
from vqtool.images import tags
from vqtool.images.picture import Metadata, Picture
from vqtool.images.tags import Directory, Field, Tag, Type
from vqtool.transforms.blocks import bands

UNCOMPRESSED, MIN_IS_BLACK, RGB, NO_UNIT = 1, 1, 2, 1
EXTRA_BAND, UNASSOCIATED_ALPHA = 0, 2
LARGEST_OFFSET = 2**32 - 1
MOST_PIXEL_BYTES = LARGEST_OFFSET - (64 << 20)
"""Leaves room for the directory and the metadata."""


def write(picture: Picture) -> bytes:
    if picture.samples.nbytes > MOST_PIXEL_BYTES:
        raise ImageError("tiff cannot hold more than 4 GB; use png")
    directory = _metadata_fields(picture.metadata)
    _add_layout(directory, picture)
    raster = np.ascontiguousarray(picture.samples, picture.samples.dtype.newbyteorder(directory.order))  # type: ignore[arg-type]
    padding = bytes(raster.nbytes % 2)
    offset = tags.HEADER_BYTES + raster.nbytes + len(padding)
    return b"".join(
        [tags.header(directory.order, offset), raster.data, padding, tags.serialise(directory, offset)]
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


def _add_layout(directory: Directory, picture: Picture) -> None:
    samples = picture.samples
    height, width, channels = samples.shape
    strips = list(bands(samples.shape))
    directory.put(Tag.WIDTH, Type.LONG, width)
    directory.put(Tag.HEIGHT, Type.LONG, height)
    directory.put(Tag.BITS_PER_SAMPLE, Type.SHORT, *[8 * samples.itemsize] * channels)
    directory.put(Tag.COMPRESSION, Type.SHORT, UNCOMPRESSED)
    directory.put(Tag.PHOTOMETRIC, Type.SHORT, RGB if picture.colours == 3 else MIN_IS_BLACK)
    directory.put(Tag.SAMPLES_PER_PIXEL, Type.SHORT, channels)
    directory.put(Tag.ROWS_PER_STRIP, Type.LONG, strips[0].stop)
    directory.put(
        Tag.STRIP_OFFSETS, Type.LONG, *(tags.HEADER_BYTES + samples[: s.start].nbytes for s in strips)
    )
    directory.put(Tag.STRIP_BYTES, Type.LONG, *(samples[strip].nbytes for strip in strips))
    if picture.has_alpha:
        directory.put(
            Tag.EXTRA_SAMPLES, Type.SHORT, EXTRA_BAND if picture.has_extra_band else UNASSOCIATED_ALPHA
        )
