"""DICOM, uncompressed, through the extra `dicom`. pydicom writes the tags, and frames stream in between."""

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

PIXEL_DATA = 0x7FE0, 0x10
MOST_PIXEL_BYTES = 2**32 - 2


def write(picture: Picture) -> bytes:
    return b"".join(write_stack(iter([picture]), Outline(1, picture.samples.nbytes, is_uniform=True)))


def write_stack(pictures: Iterator[Picture], outline: Outline) -> Iterator[bytes]:
    require_pydicom()
    from vqtool.images.writers.dicom.tags import wrapping_of

    if not outline.is_uniform:
        raise ImageError("dicom cannot hold frames that differ in size or type; use tiff")
    first = next(pictures)
    head, tail, syntax, bits, stored_bits, is_planar = wrapping_of(first, outline.frames)
    size_bytes = -(-outline.frames * first.samples.size * bits // 8)
    if size_bytes > MOST_PIXEL_BYTES:
        raise ImageError("dicom cannot hold more than 4 GB; use npy")
    order: Literal["<", ">"] = "<" if syntax.is_little_endian else ">"
    kind = b"" if syntax.is_implicit_VR else b"OW\0\0" if bits == 16 else b"OB\0\0"
    padding = bytes(size_bytes % 2)
    yield head + struct.pack(f"{order}HH{len(kind)}sI", *PIXEL_DATA, kind, size_bytes + len(padding))
    axes = (2, 0, 1) if is_planar else (0, 1, 2)
    frames = (_held(picture, stored_bits).transpose(axes) for picture in chain([first], pictures))
    if bits == 1:
        yield from _packed(frames)
    else:
        yield from (frame.astype(frame.dtype.newbyteorder(order)).tobytes() for frame in frames)
    yield padding + tail


def _held(picture: Picture, stored_bits: int) -> Samples:
    """The tags are the first frame's, and a reader would cut off whatever passes their depth."""
    if least_peak(picture.samples).bit_length() > stored_bits:
        raise ImageError("dicom cannot hold frames that differ in depth; use tiff")
    return picture.samples


def _packed(frames: Iterator[Samples]) -> Iterator[bytes]:
    """A frame starts at the bit after the last one's end."""
    spare = np.empty(0, np.uint8)
    for frame in frames:
        bits = np.append(spare, frame)
        whole, spare = np.split(bits, [bits.size // 8 * 8])
        yield np.packbits(whole, bitorder="little").tobytes()
    yield np.packbits(spare, bitorder="little").tobytes()
