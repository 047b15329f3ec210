"""DICOM, uncompressed, through the extra `dicom`. pydicom writes the tags, and frames stream in between."""

import io
import struct
from collections.abc import Iterator
from itertools import chain
from typing import Literal

import numpy as np

from vqtool.errors import ImageError
from vqtool.images.extras import require_pydicom
from vqtool.images.picture import Picture, Samples
from vqtool.images.sample_types import least_peak
from vqtool.images.stack import Outline

PIXEL_GROUP, PIXEL_ELEMENT = 0x7FE0, 0x10
PIXEL_DATA = PIXEL_GROUP << 16 | PIXEL_ELEMENT
MOST_PIXEL_BYTES = 2**32 - 2


def write(picture: Picture) -> bytes:
    return b"".join(write_stack(iter([picture]), Outline(1, picture.samples.nbytes, is_uniform=True)))


def write_stack(pictures: Iterator[Picture], outline: Outline) -> Iterator[bytes]:
    require_pydicom()
    from pydicom import dcmwrite
    from pydicom.filebase import DicomBytesIO
    from pydicom.filewriter import write_dataset

    from vqtool.images.writers.dicom.tags import tags_for

    if not outline.is_uniform:
        raise ImageError("dicom cannot hold frames that differ in size or type; use tiff")
    first = next(pictures)
    tags = tags_for(first, outline.frames)
    bits, syntax = tags.BitsAllocated, tags.file_meta.TransferSyntaxUID
    size_bytes = -(-outline.frames * first.samples.size * bits // 8)
    if size_bytes > MOST_PIXEL_BYTES:
        raise ImageError("dicom cannot hold more than 4 GB; use npy")
    last = tags[PIXEL_DATA:]
    del tags[PIXEL_DATA:]
    dcmwrite(head := io.BytesIO(), tags, enforce_file_format=True)
    order: Literal["<", ">"] = "<" if syntax.is_little_endian else ">"
    kind = b"" if syntax.is_implicit_VR else b"OW\0\0" if bits == 16 else b"OB\0\0"
    padding = bytes(size_bytes % 2)
    yield head.getvalue() + struct.pack(
        f"{order}HH{len(kind)}sI", PIXEL_GROUP, PIXEL_ELEMENT, kind, size_bytes + len(padding)
    )
    axes = (2, 0, 1) if tags.get("PlanarConfiguration") else (0, 1, 2)
    frames = (_held(picture, tags.BitsStored).transpose(axes) for picture in chain([first], pictures))
    if bits == 1:
        yield from _packed(frames)
    else:
        yield from (frame.astype(frame.dtype.newbyteorder(order)).tobytes() for frame in frames)
    tail = DicomBytesIO()
    tail.is_implicit_VR, tail.is_little_endian = syntax.is_implicit_VR, syntax.is_little_endian
    write_dataset(tail, last)
    yield padding + tail.getvalue()


def _held(picture: Picture, stored_bits: int) -> Samples:
    """The tags are the first frame's, and a reader would cut off whatever passes their depth."""
    if least_peak(picture.samples).bit_length() > stored_bits:
        raise ImageError("dicom cannot hold frames that differ in depth; use tiff")
    return picture.samples


def _packed(frames: Iterator[Samples]) -> Iterator[bytes]:
    """A frame starts at the bit after the last one's end."""
    spare = np.empty(0, np.uint8)
    for frame in frames:
        whole, spare = np.split(bits := np.append(spare, frame), [bits.size // 8 * 8])
        yield np.packbits(whole, bitorder="little").tobytes()
    yield np.packbits(spare, bitorder="little").tobytes()
