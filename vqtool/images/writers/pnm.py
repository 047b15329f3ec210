"""PBM, PGM, PPM and PAM: a header and the samples as they are, with the picture's peak as maxval."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from vqtool.images.picture import Picture
from vqtool.images.writers.bilevel import packed_rows

TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}


def write(picture: Picture) -> list[bytes]:
    height, width, channels = picture.samples.shape
    return _file(5 if channels == 1 else 6, f"{width} {height}\n{picture.peak}\n", picture)


def write_pbm(picture: Picture) -> list[bytes]:
    height, width, _ = picture.samples.shape
    return _file(4, f"{width} {height}\n", picture, packed_rows(picture, one_is_black=True))


def write_pam(picture: Picture) -> list[bytes]:
    height, width, channels = picture.samples.shape
    header = f"WIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {picture.peak}\n"
    tuple_type = TUPLE_TYPES[channels - picture.has_extra_band]
    return _file(7, f"{header}TUPLTYPE {tuple_type}\nENDHDR\n", picture)


def _file(number: int, header: str, picture: Picture, raster: NDArray[Any] | None = None) -> list[bytes]:
    lines = (line for entry in picture.metadata.text for line in entry.content.rstrip(b"\0").splitlines())
    comments = (b"# %s\n" % line for line in lines)
    if raster is None:
        raster = np.ascontiguousarray(picture.samples, "u1" if picture.peak < 256 else ">u2")
    return [
        b"P%d\n" % number,
        *comments,
        header.encode(),
        cast(bytes, raster.reshape(-1).view(np.uint8).data),
    ]
