"""Real files from the block schemes, and the pictures that train them."""

from dataclasses import dataclass
from functools import cache

import vqtool
from scripts.papers.measure import read_folder
from tests.pictures import psnr

CONTAINER_BYTES = 40
"""What a file may take on top of a paper's count of bits."""


@cache
def kodak(data):
    return read_folder(data / "kodak")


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
