"""The papers' pictures, and the rate and quality of real files made from them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

import vqtool

Pixels = NDArray[Any]
"""Height × width, in grey."""


def read_grey(path: Path) -> Pixels:
    with Image.open(path) as image:
        return np.asarray(image if image.mode.startswith("I") else image.convert("L"))


def read_folder(folder: Path) -> list[Pixels]:
    """Every PNG in a folder, in grey, in order of name."""
    return [read_grey(path) for path in sorted(folder.glob("*.png"))]


def classic(data: Path, name: str, side: int = 512) -> Pixels:
    """One of the customary test pictures. They are for tables only, and are never shown."""
    return read_grey(data / "classic" / f"{name.lower()}{side}.png")


def block_means(pixels: Pixels, side: int) -> NDArray[np.float64]:
    """The unrounded means of side × side blocks, for sizes that they divide."""
    height, width = pixels.shape
    means: NDArray[np.float64] = pixels.reshape(height // side, side, width // side, side).mean(axis=(1, 3))
    return means


def halved(pixels: Pixels) -> Pixels:
    return np.rint(block_means(pixels, 2)).astype(pixels.dtype)


def psnr(original: Pixels, decoded: Pixels, peak: int = 255) -> float:
    error = float(np.mean((original.astype(np.float64) - decoded) ** 2))
    return 10 * math.log10(peak**2 / error) if error else math.inf


@dataclass(frozen=True)
class Result:
    """A whole file, and the picture that decoding it gave."""

    file: bytes
    decoded: Pixels
    psnr: float

    @property
    def bpp(self) -> float:
        return 8 * len(self.file) / self.decoded.size


def judge(original: Pixels, file: bytes, codebook: Any = None, peak: int = 255) -> Result:
    decoded = vqtool.decode(file, codebook=codebook)
    return Result(file, decoded, psnr(original, decoded, peak))


def code(original: Pixels, codebook: Any = None, **options: Any) -> Result:
    """Encode an 8-bit picture with the options of `vqtool.encode`, and judge the file."""
    return judge(original, vqtool.encode(original, codebook=codebook, **options), codebook)
