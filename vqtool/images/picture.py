"""A picture as it is held between an ordinary image file and the codec."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[Any]
"""Height × width × channels of `uint8` or `uint16`."""

IPTC = "IPTC captions"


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
    unkept: tuple[str, ...] = ()
    """What the source held beside its picture that `metadata` has no place for, such as comments."""

    @property
    def peak(self) -> int:
        """The value of white and of opaque."""
        return self.stated_peak or int(np.iinfo(self.samples.dtype).max)

    @property
    def colours(self) -> int:
        """The channels before alpha: 1 or 3."""
        return 3 if self.samples.shape[2] >= 3 else 1

    @property
    def has_alpha(self) -> bool:
        return self.samples.shape[2] in (2, 4)

    def with_metadata(self, **changes: Any) -> "Picture":
        return replace(self, metadata=replace(self.metadata, **changes))

    def with_warning(self, warning: str) -> "Picture":
        return replace(self, warnings=(*self.warnings, warning))

    def with_loss_told(self) -> "Picture":
        """With a warning of whatever is `unkept`, for someone who may delete the source."""
        return (
            self.with_warning(f"a .vqz does not keep its {', '.join(self.unkept)}") if self.unkept else self
        )


def plausible_dpi(across: float, down: float) -> tuple[float, float] | None:
    """A resolution that every format can state, or None for zero, negative and absurd ones."""
    return (float(across), float(down)) if 0.02 < across < 1e8 and 0.02 < down < 1e8 else None
