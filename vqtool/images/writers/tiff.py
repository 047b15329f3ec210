"""TIFF: uncompressed baseline, which every reader takes, or else in Deflate or Group 4.

Pillow cannot write 16-bit colour and tifffile cannot write EXIF's directories, so neither writes the file.
"""

import io
import zlib
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.images import tags
from vqtool.images.picture import Metadata, Picture
from vqtool.images.stack import Outline
from vqtool.images.tags import Directory, Field, Tag, Type
from vqtool.images.writers.bilevel import packed_rows
from vqtool.images.writers.tiff_pages import LARGEST_OFFSET, Page, pieces
from vqtool.transforms.blocks import bands

UNCOMPRESSED, GROUP_4, DEFLATE = 1, 4, 8
MIN_IS_WHITE, MIN_IS_BLACK, RGB = 0, 1, 2
NO_UNIT, HORIZONTAL_DIFFERENCES = 1, 2
EXTRA_BAND, UNASSOCIATED_ALPHA = 0, 2
SIGNED = 2


def write(picture: Picture) -> bytes:
    return _file(_plain_page(picture, _fields(picture)))


def write_compact(picture: Picture) -> bytes:
    return _file(_deflated_page(picture, _fields(picture)))


def write_bilevel(picture: Picture) -> bytes:
    return _file(_bilevel_page(picture, _fields(picture)))


def write_stack(pictures: Iterator[Picture], outline: Outline) -> Iterator[bytes]:
    pages = starmap(_plain_page, _with_fields(pictures))
    return map(bytes, pieces(pages, outline, end_to_end=outline.is_uniform))


def write_compact_stack(
    pictures: Iterator[Picture], outline: Outline, as_bilevel: Callable[[Picture], Picture | None]
) -> Iterator[bytes]:
    """A stack with a description keeps the type of sample that this states."""

    def pages() -> Iterator[Page]:
        is_described = False
        for picture, directory in _with_fields(pictures):
            is_described |= picture.metadata.stack_tags is not None
            bilevel = None if is_described else as_bilevel(picture)
            if bilevel:
                yield _bilevel_page(bilevel, _fields(bilevel).in_order(directory.order))
            else:
                yield _deflated_page(picture, directory)

    return map(bytes, pieces(pages(), outline, end_to_end=False))


def _with_fields(pictures: Iterator[Picture]) -> Iterator[tuple[Picture, Directory]]:
    """All in the first one's byte order."""
    order = None
    for picture in pictures:
        directory = _fields(picture)
        order = order or directory.order
        yield picture, directory.in_order(order)


def _file(page: Page) -> bytes:
    return b"".join(pieces(iter([page]), Outline(1, page.pixel_bytes, True), end_to_end=True))


def _plain_page(picture: Picture, directory: Directory) -> Page:
    strips = _strips(picture)
    return _page(directory, [_stored(strip, directory) for strip in strips], len(strips[0]), UNCOMPRESSED)


def _deflated_page(picture: Picture, directory: Directory) -> Page:
    """Differences suit a photograph, but spoil a drawn picture's repeats."""
    strips = _strips(picture)
    plain = [zlib.compress(_stored(strip, directory)) for strip in strips]
    if picture.samples.dtype == bool:
        return _page(directory, plain, len(strips[0]), DEFLATE)
    differences = (np.diff(strip, axis=1, prepend=strip.dtype.type(0)) for strip in strips)
    predicted = [zlib.compress(_stored(strip, directory)) for strip in differences]
    if sum(map(len, plain)) <= sum(map(len, predicted)):
        return _page(directory, plain, len(strips[0]), DEFLATE)
    directory.put(Tag.PREDICTOR, Type.SHORT, HORIZONTAL_DIFFERENCES)
    return _page(directory, predicted, len(strips[0]), DEFLATE)


def _bilevel_page(picture: Picture, directory: Directory) -> Page:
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
    directory.put(Tag.BITS_PER_SAMPLE, Type.SHORT, 1)
    directory.put(Tag.PHOTOMETRIC, Type.SHORT, MIN_IS_WHITE if is_page else MIN_IS_BLACK)
    return _page(directory, [file.getvalue()[start : start + size_bytes]], height, GROUP_4)


def _strips(picture: Picture) -> list[NDArray[Any]]:
    return [picture.samples[rows] for rows in bands(picture.samples.shape)]


def _stored(strip: NDArray[Any], directory: Directory) -> memoryview:
    if strip.dtype == bool:
        return np.packbits(strip.reshape(len(strip), -1), axis=1).ravel().data
    return np.ascontiguousarray(strip, strip.dtype.newbyteorder(directory.order)).view(np.uint8).ravel().data  # type: ignore[arg-type]


def _page(
    directory: Directory, strips: Sequence[bytes | memoryview], strip_rows: int, compression: int
) -> Page:
    directory.put(Tag.COMPRESSION, Type.SHORT, compression)
    directory.put(Tag.ROWS_PER_STRIP, Type.LONG, strip_rows)
    return Page(directory, strips)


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
    if described := tags.parse(metadata.stack_tags or b""):
        # ImageJ's labels are plain bytes, yet in their file's order.
        directory, fields = directory.in_order(described.order), described.fields
        directory.fields.update({tag: fields[tag] for tag in fields.keys() & {*tags.STACK_TAGS}})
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
