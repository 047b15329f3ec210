"""A picture as it is held between an ordinary image file and the codec."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Metadata:
    """What is kept beside the samples. The picture is upright, and no tag here says otherwise."""

    icc: bytes | None = None
    exif: bytes | None = None
    """A TIFF structure, without JPEG's `Exif` prefix."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    png_colour: tuple[tuple[bytes, bytes], ...] = ()
    """PNG's `gAMA`, `cHRM`, `sRGB` and `cICP` chunks, as (type, body)."""


@dataclass(frozen=True)
class Picture:
    samples: NDArray[np.uint8] | NDArray[np.uint16]
    """Height × width × channels: grey, grey and alpha, RGB, or RGBA. Alpha is not premultiplied."""
    stated_peak: int | None = None
    """The largest sample that the file allows, where it says: a PNM's maxval, or a 12-bit TIFF's 4095."""
    metadata: Metadata = field(default_factory=Metadata)
    converted_from: str | None = None
    """The source's colour model, such as CMYK, where these samples cannot give it back."""
    warnings: tuple[str, ...] = ()
