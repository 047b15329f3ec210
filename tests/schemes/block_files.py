"""Real files from the block schemes, and the pictures that the papers use."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image

import vqtool
from tests.pictures import psnr

CONTAINER_BYTES = 40
"""What a file may take on top of a paper's count of bits."""


def grey(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("L"))


@cache
def kodak(data):
    return [grey(path) for path in sorted((data / "kodak").glob("*.png"))]


def classic(data, name):
    return grey(data / "classic" / f"{name}.png")


@dataclass(frozen=True)
class Coded:
    file: bytes
    bpp: float
    psnr: float


def coded(picture, codebook=None, peak=255, **options):
    file = vqtool.encode(picture, codebook=codebook, **options)
    decoded = vqtool.decode(file, codebook=codebook)
    return Coded(file, 8 * len(file) / picture.shape[0] / picture.shape[1], psnr(picture, decoded, peak))


def rises(values):
    values = list(values)
    return values == sorted(values) and values[0] < values[-1]
