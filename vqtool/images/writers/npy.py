"""numpy's `.npy`: the array that `vqtool.decode` gives."""

import io
from collections.abc import Iterator

from numpy.lib import format as npy

from vqtool.errors import ImageError
from vqtool.images.picture import Picture
from vqtool.images.stack import Outline


def write(picture: Picture) -> bytes:
    return _header(picture) + picture.samples.tobytes()


def write_stack(pictures: Iterator[Picture], outline: Outline) -> Iterator[bytes]:
    if not outline.is_uniform:
        raise ImageError("npy cannot hold frames that differ in size or type; use tiff")
    for number, picture in enumerate(pictures):
        if not number:
            yield _header(picture, outline.frames)
        yield picture.samples.tobytes()


def _header(picture: Picture, *leading: int) -> bytes:
    samples, file = picture.samples, io.BytesIO()
    shape = (*leading, *samples.shape[: 2 if samples.shape[2] == 1 else 3])
    npy.write_array_header_1_0(file, {"descr": samples.dtype.str, "fortran_order": False, "shape": shape})
    return file.getvalue()
