"""AVIF. Pillow reads the container, and states its rotation and mirroring as an EXIF orientation."""

import io
import re
from dataclasses import replace

import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from vqtool.images.picture import Picture
from vqtool.images.readers import pillow
from vqtool.images.readers.request import UNREADABLE_EXIF, Request

# Boxes that describe the items, and come before the coded data.
EXIF_ITEM = re.compile(rb"(infe\x02.{7})Exif", re.DOTALL)
CODEC_FLAGS = re.compile(rb"av1C\x81.(.)", re.DOTALL)
CODE_POINTS = re.compile(rb"\0\0\0\x13colrnclx\0(.)\0(.)", re.DOTALL)
DEEP, TWELVE_BITS = 0x40, 0x20
SRGB_OR_UNSTATED_PRIMARIES, SRGB_OR_UNSTATED_CURVES = (1, 2), (1, 2, 6, 13)


def read(data: bytes, request: Request) -> Picture:
    try:
        image = AvifImageFile(io.BytesIO(data))
    except (SyntaxError, ValueError):
        # Faulty EXIF fails the whole file, unless its item is of a type that nobody knows.
        data, hidden = EXIF_ITEM.subn(rb"\1skip", data, count=1)
        if not hidden:
            raise
        return _picture(AvifImageFile(io.BytesIO(data)), data, request).with_warning(UNREADABLE_EXIF)
    return _picture(image, data, request)


def _picture(image: AvifImageFile, data: bytes, request: Request) -> Picture:
    request.check_size(*image.size)
    frame = request.choose_frame(image.n_frames)
    metadata = pillow.metadata_of(image)
    if not metadata.icc:
        metadata = replace(metadata, png_colour=_colour_chunks(data))
    flags = found[1][0] if (found := CODEC_FLAGS.search(data)) else 0
    if not flags & DEEP:
        return Picture(pillow.frame_samples(image, frame), metadata=metadata)
    import imagecodecs  # Pillow would narrow the samples to 8 bits

    samples = np.atleast_3d(imagecodecs.avif_decode(data, frame, numthreads=1))
    return Picture(samples, 4095 if flags & TWELVE_BITS else 1023, metadata)


def _colour_chunks(data: bytes) -> tuple[tuple[bytes, bytes], ...]:
    """A colour space other than sRGB, as the cICP of full-range RGB."""
    found = CODE_POINTS.search(data)
    if not found or (found[1][0] in SRGB_OR_UNSTATED_PRIMARIES and found[2][0] in SRGB_OR_UNSTATED_CURVES):
        return ()
    return ((b"cICP", found[1] + found[2] + b"\0\1"),)
