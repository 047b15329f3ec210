"""TIFF and BigTIFF. tifffile gives the samples as they are stored, and their meaning is applied here."""

import io
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from vqtool.errors import ImageError
from vqtool.images import colour, tags
from vqtool.images.picture import Meaning, Metadata, Picture, Samples
from vqtool.images.readers import palettes
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.quiet import captured_log
from vqtool.images.readers.request import Request, corrupt, cut_short, signed_colours, unsupported_samples
from vqtool.images.readers.tiff import frames
from vqtool.images.readers.tiff.metadata import metadata_of
from vqtool.images.slices import Content, Slices
from vqtool.images.stack import Stack
from vqtool.images.tags import Directory, Tag

COLOURS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
SAMPLE_FORMATS = {3: "floating-point", 5: "complex", 6: "complex floating-point"}
SIGNED = 2
SIGNED_MODELS = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
EXTRA_BAND, ASSOCIATED_ALPHA = 0, 1
CMYK_INKS = 1
SLACK_BYTES = 32
"""Pillow repeats the file's header before each page, and GDAL puts a tile's size before it."""
JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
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
        _check_kind(page)
        _check_layout(page, len(self.data), self.request)
        metadata = metadata_of(page, self._directory(page), ledger, in_stack and self.frames.has_all_pages)
        if plane:
            metadata = replace(metadata, stack_tags=None)
        return _interpreted(self._stored_samples(page, plane), page, metadata, ledger)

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
            return _interleaved(page.asarray(maxworkers=1).reshape(page.shaped)[:, 0], page)
        if self._volume is None or self._volume[0] != page.offset:
            self._volume = page.offset, page.asarray(maxworkers=1).reshape(page.shaped)
        return _interleaved(self._volume[1][:, plane].copy(), page)


def _used_bytes(page: TiffPage) -> Iterable[int]:
    """Of each strip or tile. An uncompressed strip may hold more than its rows."""
    is_plain = page.compression == COMPRESSION.NONE and page.photometric != PHOTOMETRIC.YCBCR
    if not is_plain or page.is_tiled or not isinstance(page.bitspersample, int):
        return page.databytecounts
    *_, width, interleaved = page.shaped
    strip_bytes = page.rowsperstrip * -(-width * interleaved * page.bitspersample // 8)
    return (min(size, strip_bytes) for size in page.databytecounts)


def _check_kind(page: TiffPage) -> None:
    if page.sampleformat in SAMPLE_FORMATS:
        raise unsupported_samples(SAMPLE_FORMATS[page.sampleformat])
    if not isinstance(page.bitspersample, int) or page.bitspersample > 16:
        raise unsupported_samples(f"of {page.bitspersample} bits")
    if page.sampleformat == SIGNED and page.bitspersample not in (8, 16):
        raise unsupported_samples(f"signed and packed in {page.bitspersample} bits")
    if page.sampleformat == SIGNED and (
        page.photometric not in SIGNED_MODELS or ASSOCIATED_ALPHA in page.extrasamples
    ):
        raise signed_colours("TIFF")
    if page.photometric not in COLOURS:
        model = getattr(page.photometric, "name", page.photometric)
        raise ImageError(
            f"this TIFF's colour model is {model}, which vqtool does not read; convert it to RGB"
        )
    if page.samplesperpixel - COLOURS[page.photometric] not in (0, 1):
        raise ImageError(
            f"this TIFF has {page.samplesperpixel} channels; vqtool takes grey or colour, and one alpha"
        )
    if page.photometric == PHOTOMETRIC.SEPARATED and page.tags.valueof(Tag.INK_SET, CMYK_INKS) != CMYK_INKS:
        raise ImageError(
            "this TIFF's inks are not CMYK, so vqtool cannot tell its colours; convert it to RGB"
        )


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
    plain = page.compression == COMPRESSION.NONE and page.photometric != PHOTOMETRIC.YCBCR
    if plain and 8 * sum(page.databytecounts) < page.size * page.bitspersample:
        raise cut_short("TIFF", "it holds fewer rows than its header says")


def _stores_ycbcr(page: TiffPage) -> bool:
    """Apart from in JPEG data, whose picture is the RGB that a JPEG decoder gives."""
    return page.photometric == PHOTOMETRIC.YCBCR and page.compression not in JPEG_COMPRESSIONS


def _through_libtiff(data: bytes, page: TiffPage, plane: int) -> Samples:
    """Only libtiff undoes subsampled YCbCr. It also follows the orientation, so that is hidden from it."""
    if (page.bitspersample, page.samplesperpixel) != (8, 3) or plane:
        raise ImageError("vqtool reads a YCbCr TIFF only of 8 bits and without alpha; convert it to RGB")
    import imagecodecs

    return imagecodecs.tiff_decode(_unoriented(data, page), page.index, asrgb=True)[..., :3]


def _interleaved(stored: Samples, page: TiffPage) -> Samples:
    """From bands × height × width × channels, where either the bands or the channels are 1."""
    samples = stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, 2)
    kind = "i" if page.sampleformat == SIGNED else "u"
    return samples.astype(f"{kind}{1 if page.bitspersample <= 8 else 2}", copy=False)


def _unoriented(data: bytes, page: TiffPage) -> bytes:
    found = page.tags.get(Tag.ORIENTATION)
    if found is None:
        return data
    upright = (1).to_bytes(2, "little" if data.startswith(b"II") else "big")
    return data[: found.valueoffset] + upright + data[found.valueoffset + 2 :]


def _interpreted(samples: Samples, page: TiffPage, metadata: Metadata, ledger: Ledger) -> Picture:
    peak = (1 << page.bitspersample) - 1
    has_extra = samples.shape[2] > COLOURS[page.photometric]
    extra = next(iter(page.extrasamples), EXTRA_BAND) if has_extra else None
    if extra == EXTRA_BAND:
        metadata = replace(metadata, meaning=Meaning.EXTRA_BAND)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return Picture(_through_palette(samples, page, peak, ledger), metadata=metadata)
    if peak in (1, 3, 15):
        samples, peak = samples * np.uint8(255 // peak), 255
    picture = Picture(samples, None if peak in (255, 65535) else peak, metadata)
    if extra == ASSOCIATED_ALPHA:
        picture = colour.from_premultiplied(picture)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        np.subtract(-1 if picture.is_signed else peak, samples[..., 0], out=samples[..., 0])
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return colour.from_cmyk(samples, metadata, picture.stated_peak)
    return colour.from_ycbcr(picture) if _stores_ycbcr(page) else picture


def _through_palette(samples: Samples, page: TiffPage, peak: int, ledger: Ledger) -> Samples:
    if page.colormap is None:
        raise corrupt("TIFF", "its palette is missing")
    palette = page.colormap.T
    # A TIFF palette has 16 bits, but nearly all are 8-bit ones: scaled by 257 or 256, or not at all.
    if palette.max() < 256:
        palette = palette.astype(np.uint8)
    elif np.all((palette % 257 == 0) | (palette % 256 == 0)):
        palette = (palette >> 8).astype(np.uint8)
    palettes.note_merging(palette, lambda: samples[..., :1], ledger)
    colours = palette[samples[..., 0]]
    if samples.shape[2] == 1:
        return colours
    alpha = samples[..., 1:].astype(np.uint32) * np.iinfo(palette.dtype).max // peak
    return np.concatenate([colours, alpha.astype(palette.dtype)], axis=2)
