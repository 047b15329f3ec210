"""Where an uncompressed file holds its samples, found without reading them.

A wrong answer costs only size: whatever bytes lie there are kept exactly.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from vqtool.formats.limits import MAX_PIXELS

HEAD_BYTES = 1 << 17
SAMPLE_BITS = (1, 2, 4, 8, 16)
MOST_CHANNELS = 4


class Raster(NamedTuple):
    """Rows of pixels, one after another. Samples of under 8 bits start from each byte's top."""

    offset: int
    height: int
    width: int
    channels: int
    bits: int
    big_endian: bool = False
    padding_bytes: int = 0
    """After each row."""
    signed: bool = False
    frame_rows: int = 0
    """In a stack, the rows from one frame to the next. A frame may have the one before as its reference."""

    @property
    def row_bytes(self) -> int:
        return -(-self.width * self.channels * self.bits // 8)

    @property
    def stride_bytes(self) -> int:
        return self.row_bytes + self.padding_bytes

    @property
    def end(self) -> int:
        return self.offset + self.height * self.stride_bytes


def _of_bmp(file: BinaryIO) -> Iterator[Raster]:
    from vqtool.images.readers import bmp

    header = bmp.header_of(file.read(HEAD_BYTES))
    if header.compression not in (bmp.RLE8, bmp.RLE4):
        channels = header.bits // 8 if header.bits > 16 else 1
        raster = Raster(
            header.pixels_start, abs(header.height), header.width, channels, header.bits // channels
        )
        yield raster._replace(padding_bytes=-raster.row_bytes % 4)


def _of_pnm(file: BinaryIO) -> Iterator[Raster]:
    from vqtool.images.readers import pnm

    while pnm.NEXT_IMAGE.match(head := file.read(HEAD_BYTES)):
        header = pnm.header_of(head, head.index(b"P"))
        if header.number in pnm.PLAIN:
            return
        bits = 1 if header.number in pnm.BITMAPS else 8 if header.maxval < 256 else 16
        offset = file.tell() - len(head) + header.start
        raster = Raster(offset, header.height, header.width, header.channels, bits, big_endian=True)
        yield raster
        file.seek(raster.end)


def _of_tiff(file: BinaryIO) -> Iterator[Raster]:
    from vqtool.images.readers import tiff
    from vqtool.images.readers.tiff.frames import planes_in_a_row
    from vqtool.images.readers.tiff.samples import SIGNED

    for page in tiff.uncompressed_pages(file):
        channels = page.samplesperpixel if page.planarconfig == 1 else 1
        width = page.tilewidth or page.imagewidth
        row = Raster(0, 1, width, channels, page.bitspersample, page.parent.byteorder == ">")
        frame_rows = sum(page.databytecounts) // row.stride_bytes // page.imagedepth
        row = row._replace(signed=page.sampleformat == SIGNED, frame_rows=frame_rows)
        if (planes := planes_in_a_row(page)) > 1:
            yield row._replace(offset=page.dataoffsets[0], height=planes * frame_rows)
            continue
        for offset, size_bytes in zip(page.dataoffsets, page.databytecounts, strict=False):
            yield row._replace(offset=offset, height=size_bytes // row.stride_bytes)


def _of_dicom(file: BinaryIO) -> Iterator[Raster]:
    from vqtool.images.readers.dicom import frames_of
    from vqtool.images.readers.request import Request

    frames = frames_of(file, Request(None, MAX_PIXELS))
    tags, pixels = frames.elements.tags, frames.elements.pixels
    if frames.is_compressed or frames.elements.file is not file:
        return
    rows, width, channels = frames.shape
    if tags.get("PlanarConfiguration"):
        rows, channels = rows * channels, 1
    if tags.PhotometricInterpretation == "YBR_FULL_422":
        width, channels = width // 2, 4
    raster = Raster(pixels.value_tell, frames.count * rows, width, channels, frames.allocated_bits)
    yield raster._replace(
        big_endian=not pixels.is_little_endian, signed=frames.dtype.kind == "i", frame_rows=rows
    )


def _of_npy(file: BinaryIO) -> Iterator[Raster]:
    from vqtool.images.readers import array, npy

    shape, is_fortran, dtype, start = npy.header_of(file)
    if dtype.kind in "uib":
        frames, rows, width, channels = array.as_frames(shape[::-1] if is_fortran else shape)
        raster = Raster(start, frames * rows, width, channels, 8 * dtype.itemsize)
        yield raster._replace(big_endian=dtype.str[0] == ">", signed=dtype.kind == "i", frame_rows=rows)


FINDERS: dict[str | None, Callable[[BinaryIO], Iterator[Raster]]] = {
    "bmp": _of_bmp,
    "dicom": _of_dicom,
    "npy": _of_npy,
    "pnm": _of_pnm,
    "tiff": _of_tiff,
}


def find_rasters(format: str | None, file: BinaryIO, size_bytes: int) -> list[Raster]:
    """In order, apart and within the file. Strips or tiles that follow each other are one raster."""
    found = []
    # A damaged header, which libraries answer with almost any exception, only ends the search.
    with suppress(Exception):
        file.seek(0)
        for raster in FINDERS[format](file) if format in FINDERS else ():
            if raster.bits in SAMPLE_BITS and 1 <= raster.channels <= MOST_CHANNELS and raster.width > 0:
                whole_rows = (size_bytes - raster.offset) // raster.stride_bytes
                found.append(raster._replace(height=min(raster.height, whole_rows)))
    rasters: list[Raster] = []
    for raster in sorted(each for each in found if each.height > 0 and each.offset >= 0):
        last = rasters[-1] if rasters else None
        if last and raster == last._replace(offset=last.end, height=raster.height):
            rasters[-1] = last._replace(height=last.height + raster.height)
        elif not last or raster.offset >= last.end:
            rasters.append(raster)
    return rasters
