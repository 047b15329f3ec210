"""DICOM, through the extra `dicom`. The samples are the stored ones: no rescale or window is applied."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

from vqtool.images.extras import require_pydicom
from vqtool.images.picture import Picture
from vqtool.images.readers.request import Request
from vqtool.images.stack import Stack

if TYPE_CHECKING:
    from vqtool.images.readers.dicom.frames import Frames


def read(data: bytes, request: Request) -> Picture:
    frames = frames_of(io.BytesIO(data), request)
    request.ledger.cover(0, len(data))  # what its elements leave over is named already
    return frames.read(request.choose_frame(frames.count))


@contextmanager
def open_stack(file: BinaryIO, request: Request) -> Iterator[Stack | None]:
    frames = frames_of(file, request)
    if frames.count == 1:
        yield None
        return
    unkept = request.ledger.close(b"")
    pixels = frames.count * frames.shape[0] * frames.shape[1]
    yield Stack(frames.count, pixels, lambda number: frames.read(number).without(*unkept))


def frames_of(file: BinaryIO, request: Request) -> "Frames":
    require_pydicom()
    from vqtool.images.readers.dicom.elements import parse
    from vqtool.images.readers.dicom.frames import Frames

    return Frames(parse(file, request), request)
