"""PGM, PPM and PAM: a header and the samples as they are, with the picture's peak as maxval."""

import numpy as np

from vqtool.images.picture import Picture

TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}


def write(picture: Picture) -> bytes:
    height, width, channels = picture.samples.shape
    return _with_samples(f"P{5 if channels == 1 else 6}\n{width} {height}\n{picture.peak}\n", picture)


def write_pam(picture: Picture) -> bytes:
    height, width, channels = picture.samples.shape
    header = f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {picture.peak}\n"
    return _with_samples(f"{header}TUPLTYPE {TUPLE_TYPES[channels]}\nENDHDR\n", picture)


def _with_samples(header: str, picture: Picture) -> bytes:
    raster = np.ascontiguousarray(picture.samples, "u1" if picture.peak < 256 else ">u2")
    return b"".join([header.encode(), raster.data])
