"""TIFF and BigTIFF. tifffile gives the samples as they are stored, and `samples` applies their meaning."""

import io
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from typing import BinaryIO

import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from vqtool.errors import ImageError
from vqtool.images import tags
from vqtool.images.picture import Picture, Samples
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.quiet import captured_log
from vqtool.images.readers.request import Request, corrupt, cut_short
from vqtool.images.readers.tiff import frames
from vqtool.images.readers.tiff.metadata import metadata_of
from vqtool.images.readers.tiff.samples import check_kind, interleaved, interpreted
from vqtool.images.slices import Content, Slices
from vqtool.images.stack import Stack
from vqtool.images.tags import Directory, Tag

SLACK_BYTES = 32
"""Pillow repeats the file's header before each page, and GDAL puts a tile's size before it."""
ROOMY_TILE_PIXELS = 4096 * 4096


def read(data: bytes, request: Request) -> Picture:
    with captured_log("tifffile"), _opened(io.BytesIO(data)) as file:
        reader = _Reader(file, data, request)
        return reader.picture(request.choose_frame(reader.frames.count), request.ledger)


@contextmanager
def open_stack(source: BinaryIO, request: Request) -> Iterator[Stack | None]:
    with ExitStack() as closing:
        with captured_log("tifffile"):
            file = closing.enter_context(_opened(source))
            reader = _Reader(file, Slices(source), request)
        if reader.frames.count == 1:
            yield None
            return
        unkept = request.ledger.close(reader.data)

        def read_frame(number: int) -> Picture:
            ledger = Ledger()
            with captured_log("tifffile"):
                picture = reader.picture(number, ledger, in_stack=True)
            return picture.without(*ledger.close(b""), *unkept)

        yield Stack(reader.frames.count, reader.frames.pixels, read_frame)


def check_size(source: BinaryIO, request: Request) -> None:
    """From an open file, of which only the directories are read."""
    with captured_log("tifffile"), _opened(source) as file:
        found = frames.Frames(file, frames.pages_of(file), request.ledger)
        page, _ = found.find(request.choose_frame(found.count))
        request.check_size(page.imagewidth, page.imagelength)


def uncompressed_pages(source: BinaryIO) -> Iterator[TiffPage]:
    with captured_log("tifffile"), _opened(source) as file:
        yield from (page for page in frames.pages_of(file) if page.compression == COMPRESSION.NONE)


def _opened(source: BinaryIO) -> tifffile.TiffFile:
    # Of ScanImage's files, tifffile would guess the later pages and not read them.
    return tifffile.TiffFile(source, is_scanimage=False)


class _Reader:
    """An open file, with all that its pages occupy covered in the request's ledger."""

    def __init__(self, file: tifffile.TiffFile, data: Content, request: Request) -> None:
        self.data, self.request = data, request
        self.frames = frames.Frames(file, self._covered_pages(file), request.ledger)
        self._volume: tuple[int, Samples] | None = None

    def picture(self, number: int, ledger: Ledger, *, in_stack: bool = False) -> Picture:
        """`ledger` accounts for its page's tags."""
        page, plane = self.frames.find(number)
        check_kind(page)
        _check_layout(page, len(self.data), self.request)
        metadata = metadata_of(page, self._directory(page), ledger, in_stack and self.frames.has_all_pages)
        if plane:
            metadata = replace(metadata, stack_tags=None)
        return interpreted(self._stored_samples(page, plane), page, metadata, ledger)

    def _directory(self, page: TiffPage) -> Directory:
        return tags.parse(self.data, page.offset) or Directory("<")

    def _covered_pages(self, file: tifffile.TiffFile) -> Iterator[TiffPage]:
        ledger, offsets, link = self.request.ledger, {0}, 0
        ledger.slack_bytes = SLACK_BYTES
        ledger.cover(0, 2 * file.tiff.offsetsize)
        for page in frames.pages_of(file):
            directory = self._directory(page)
            extents = zip(page.dataoffsets, _used_bytes(page), strict=False)
            strips = ((start, start + size) for start, size in extents)
            for span in sorted((*directory.spans, *self._spare_copies(page, directory), *strips)):
                ledger.cover(*span)
            offsets.add(page.offset)
            link = directory.link
            yield page
        # tifffile stops quietly at a page that is not there, which would pass a cut stack off as a whole one.
        if link not in offsets:
            if self.request.frame is None:
                raise cut_short("TIFF", "a page's directory is missing")
            ledger.name("last pages, which are missing")

    def _spare_copies(self, page: TiffPage, directory: Directory) -> Iterator[tuple[int, int]]:
        """tifffile repeats a directory's long values after each copy of it, yet points back at the first."""
        shared = [found.value for found in directory.fields.values() if found.position < page.offset]
        room_bytes = sum(len(found.value) + 1 for found in directory.fields.values()) if shared else 0
        after = self.data[directory.link_position : directory.link_position + room_bytes]
        for value in shared:
            if (place := after.rfind(value)) >= 0:
                yield directory.link_position + place, directory.link_position + place + len(value)

    def _stored_samples(self, page: TiffPage, plane: int) -> Samples:
        if page.photometric == PHOTOMETRIC.YCBCR and (
            page.compression != COMPRESSION.JPEG or page.planarconfig != 1
        ):
            self.data = self.data[:]  # libtiff takes the whole file
            return _through_libtiff(self.data, page, plane)
        if page.imagedepth == 1:
            page = copy(page)
            page.dataoffsets = tuple(offset + plane * page.nbytes for offset in page.dataoffsets)
            return interleaved(page.asarray(maxworkers=1).reshape(page.shaped)[:, 0], page)
        if self._volume is None or self._volume[0] != page.offset:
            self._volume = page.offset, page.asarray(maxworkers=1).reshape(page.shaped)
        return interleaved(self._volume[1][:, plane].copy(), page)


def _is_plain(page: TiffPage) -> bool:
    """Whether its size in bytes follows from its shape. YCbCr may be subsampled."""
    return page.compression == COMPRESSION.NONE and page.photometric != PHOTOMETRIC.YCBCR


def _used_bytes(page: TiffPage) -> Iterable[int]:
    """Of each strip or tile. An uncompressed strip may hold more than its rows."""
    if not _is_plain(page) or page.is_tiled or not isinstance(page.bitspersample, int):
        return page.databytecounts
    *_, width, channels = page.shaped
    strip_bytes = page.rowsperstrip * -(-width * channels * page.bitspersample // 8)
    return (min(size, strip_bytes) for size in page.databytecounts)


def _check_layout(page: TiffPage, file_bytes: int, request: Request) -> None:
    request.check_size(page.imagewidth, page.imagelength)
    request.check_size(page.imagewidth, page.imagelength * page.imagedepth)  # a volume is decoded whole
    if page.tilewidth * page.tilelength * page.tiledepth > ROOMY_TILE_PIXELS:
        request.check_size(page.tilewidth, page.tilelength * page.tiledepth)
    # tifffile fills in for strips and tiles that are missing.
    extents = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(extents) < math.prod(page.chunked) or not all(offset and size for offset, size in extents):
        raise corrupt("TIFF", "some of its strips or tiles are missing")
    if any(offset + size > file_bytes for offset, size in extents):
        raise cut_short("TIFF", "the file ends before the picture does")
    # It also reads an uncompressed picture in one piece, whatever the strips' sizes say.
    if _is_plain(page) and 8 * sum(page.databytecounts) < page.size * page.bitspersample:
        raise cut_short("TIFF", "it holds fewer rows than its header says")


def _through_libtiff(data: bytes, page: TiffPage, plane: int) -> Samples:
    """Only libtiff undoes subsampled YCbCr. It also follows the orientation, so that is hidden from it."""
    if (page.bitspersample, page.samplesperpixel) != (8, 3) or plane:
        raise ImageError("vqtool reads a YCbCr TIFF only of 8 bits and without alpha; convert it to RGB")
    import imagecodecs

    return imagecodecs.tiff_decode(_unoriented(data, page), page.index, asrgb=True)[..., :3]


def _unoriented(data: bytes, page: TiffPage) -> bytes:
    found = page.tags.get(Tag.ORIENTATION)
    if found is None:
        return data
    upright = (1).to_bytes(2, "little" if data.startswith(b"II") else "big")
    return data[: found.valueoffset] + upright + data[found.valueoffset + 2 :]
