"""A DICOM file's elements: all that are not its pixels, and the place of those, which are not read."""

import io
import os
import zlib
from copy import deepcopy
from typing import BinaryIO, NamedTuple, cast

from pydicom import dcmread, dcmwrite, uid
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset, FileDataset
from pydicom.filereader import data_element_generator, read_dataset, read_preamble
from pydicom.tag import BaseTag

from vqtool.errors import ImageError, LimitError, NoPicture
from vqtool.formats.limits import MAX_METADATA_BYTES
from vqtool.images.readers.ledger import NOT_PADDING, Ledger
from vqtool.images.readers.request import Request, cut_short, unsupported_samples

PIXEL_DATA = 0x7FE00010
UNDEFINED_LENGTH = 0xFFFFFFFF
PREAMBLE_BYTES = 128
META_GROUP = 2
MOST_PIXEL_BYTES = 6
PIECE_BYTES = 1 << 14
ENCAPSULATION = ("ExtendedOffsetTable", "ExtendedOffsetTableLengths", "EncapsulatedPixelDataValueTotalLength")


class Elements(NamedTuple):
    tags: FileDataset
    syntax: uid.UID
    """The transfer syntax."""
    pixels: RawDataElement
    file: BinaryIO
    """Where `pixels` lies: the file itself, or what it inflates to."""


def parse(file: BinaryIO, request: Request) -> Elements:
    syntax = stated_syntax(file)
    if is_deflated := syntax == uid.DeflatedExplicitVRLittleEndian:
        _check_deflated(file, request)
    file.seek(0)
    tags = dcmread(file, stop_before_pixels=True, force=True)
    if is_deflated:
        file = cast(BinaryIO, tags.buffer)
    start, size_bytes = file.tell(), file.seek(0, os.SEEK_END)
    if start >= size_bytes:
        raise _without_pixels(tags, size_bytes)
    # Some writers state one kind of VR and use the other, which pydicom notices only element by element.
    is_implicit = any(each.is_implicit_VR for each in tags.values() if isinstance(each, RawDataElement))
    is_little_endian = bool(tags.original_encoding[1])
    tags.set_original_encoding(is_implicit, is_little_endian)
    file.seek(start)
    pixels = next(data_element_generator(file, is_implicit, is_little_endian, defer_size=0))
    if pixels.tag != PIXEL_DATA or not isinstance(pixels, RawDataElement):
        raise unsupported_samples("floating-point")
    if file.tell() > size_bytes:
        raise cut_short("DICOM", "the file ends before its pixels do")
    _read_last_elements(file, tags, size_bytes, request.ledger)
    return Elements(tags, syntax or _plain_syntax(tags), pixels, file)


def kept_tags(elements: Elements, changes: dict[str, object], ledger: Ledger) -> bytes:
    """A file of its own, as for uncompressed pixels. Values are copied as they are, in their own encoding.

    `changes` are by keyword, and None removes one.
    """
    tags = deepcopy(Dataset(elements.tags))
    is_implicit, is_little_endian = elements.tags.original_encoding
    tags.set_original_encoding(is_implicit, is_little_endian, elements.tags.original_character_set)
    tags.file_meta = deepcopy(elements.tags.file_meta)
    tags.file_meta.TransferSyntaxUID = _plain_syntax(tags)
    # It may be a TIFF's header, whose offsets would no longer hold.
    if any(elements.tags.preamble or b""):
        ledger.name("preamble")
    tags.preamble = bytes(PREAMBLE_BYTES)
    if any(_is_encapsulated(icon) for icon in tags.get("IconImageSequence", ())):
        ledger.name("compressed icon")
        del tags.IconImageSequence
    if commands := [tag for tag in list(tags.keys()) if tag.group <= META_GROUP]:
        ledger.name("network commands")
        del tags[: max(commands) + 1]
    for keyword, value in (dict.fromkeys(ENCAPSULATION) | changes).items():
        if value is not None:
            setattr(tags, keyword, value)
        elif keyword in tags:
            delattr(tags, keyword)
    dcmwrite(file := io.BytesIO(), tags)
    return file.getvalue()


def _is_encapsulated(icon: Dataset) -> bool:
    return PIXEL_DATA in icon and icon[PIXEL_DATA].is_undefined_length


def _plain_syntax(tags: Dataset) -> uid.UID:
    is_implicit, is_little_endian = tags.original_encoding
    if not is_little_endian:
        return uid.ExplicitVRBigEndian
    return uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian


def stated_syntax(file: BinaryIO) -> uid.UID | None:
    """The transfer syntax, with the file left where its own elements start."""
    file.seek(0)
    read_preamble(file, force=True)
    meta = read_dataset(file, False, True, stop_when=lambda tag, *_: tag.group != META_GROUP)
    return cast(uid.UID | None, meta.get("TransferSyntaxUID"))


def _check_deflated(file: BinaryIO, request: Request) -> None:
    """pydicom inflates such a file whole, and with no limit."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    room_bytes = MOST_PIXEL_BYTES * request.max_pixels + MAX_METADATA_BYTES
    while not inflater.eof and (piece := file.read(PIECE_BYTES)):
        room_bytes -= len(inflater.decompress(piece))
        if room_bytes < 0:
            raise LimitError(
                f"it inflates to more than the limit of {request.max_pixels:,} pixels can take: "
                "raise that with --max-pixels"
            )


def _without_pixels(tags: FileDataset, size_bytes: int) -> ImageError:
    """pydicom reads a cut file without a word, so it is told from a report by where its last element ends."""
    last = tags.get_item(max(tags.keys())) if tags else None
    if last is None or (
        isinstance(last, RawDataElement)
        and last.length not in (UNDEFINED_LENGTH, size_bytes - last.value_tell)
    ):
        return cut_short("DICOM", "the file ends within its tags")
    kind = uid.UID(tags.get("SOPClassUID") or tags.file_meta.get("MediaStorageSOPClassUID") or "").name
    return NoPicture(f"this DICOM file holds no pixels{f' ({kind})' if kind else ''}")


def _read_last_elements(file: BinaryIO, tags: Dataset, size_bytes: int, ledger: Ledger) -> None:
    """Those after the pixels: makers' own, signatures and padding."""

    def is_no_element(tag: BaseTag, _: str | None, length: int) -> bool:
        return tag <= PIXEL_DATA or (length != UNDEFINED_LENGTH and file.tell() + length > size_bytes)

    end = file.tell()
    if NOT_PADDING.search(file.read(PIECE_BYTES)):
        file.seek(end)
        is_implicit, is_little_endian = map(bool, tags.original_encoding)
        for element in data_element_generator(file, is_implicit, is_little_endian, is_no_element):
            tags[element.tag], end = element, file.tell()
    file.seek(end)
    if any(NOT_PADDING.search(piece) for piece in iter(lambda: file.read(PIECE_BYTES), b"")):
        ledger.name("trailing bytes")
