"""A picture as it is held between an ordinary image file and the codec."""

from collections.abc import Iterable
from dataclasses import field, replace
from enum import Flag
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vqtool.images import sample_types
from vqtool.records import record

Samples: TypeAlias = NDArray[Any]
"""Height × width × channels of `uint8` or `uint16`. A `Picture`'s may also be signed or boolean."""

Label: TypeAlias = bytes | int
"""What a file calls one of its parts: a chunk's type, or a tag's number."""

COMMENT = b"Comment"
MOST_TEXTS = 65536
MOST_LABELS = 8
PART_NAMES = {
    "icc": "colour profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "dpi": "resolution",
    "png_colour": "colour space chunks",
    "text": "comments or text",
    "iptc": "IPTC captions",
    "extended_xmp": "extended XMP",
    "png_chunks": "PNG chunks",
    "geotiff": "GeoTIFF tags",
    "aspect": "pixel aspect ratio",
    "stack_tags": "description of a stack's axes and scale",
    "dicom": "DICOM tags",
}
"""What a message calls each part of the metadata."""


class Text(NamedTuple):
    """One of a PNG's texts. A comment in any other format is a text with the keyword `Comment`."""

    keyword: bytes
    content: bytes
    utf8: bool = False
    """If not, the content is Latin-1, or bytes of no stated encoding."""
    language: bytes = b""
    translated_keyword: bytes = b""

    @property
    def most_bytes(self) -> int:
        """What it takes in a file, with ample room for the lengths of its fields."""
        return 16 + sum(map(len, (self.keyword, self.content, self.language, self.translated_keyword)))

    @classmethod
    def comment(cls, content: bytes) -> "Text":
        is_utf8 = not content.isascii() and content.decode(errors="ignore").encode() == content
        return cls(COMMENT, content, is_utf8)


class Meaning(Flag):
    """What the samples stand for, where their values and their peak do not tell."""

    PEAK_IS_WHITE = 1
    """The colours are light, not measurements, so a format with another peak gets them scaled to it."""
    PEAK_IS_OPAQUE = 2
    """The same of the channel after the colours."""
    EXTRA_BAND = 4
    """The channel after the colours is not alpha, and hides nothing."""
    WAS_LOSSY = 8
    """The samples had been through lossy coding before, which their DICOM tags do not say."""


@record()
class Metadata:
    """What is kept beside the samples. The picture is upright, and no tag here says otherwise."""

    icc: bytes | None = None
    exif: bytes | None = None
    """A TIFF structure, without JPEG's `Exif` prefix."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    png_colour: tuple[tuple[bytes, bytes], ...] = ()
    """PNG's `gAMA`, `cHRM`, `sRGB` and `cICP` chunks, as (type, body)."""
    text: tuple[Text, ...] = ()
    iptc: bytes | None = None
    """IPTC's own records, without Photoshop's wrapping."""
    extended_xmp: bytes | None = None
    """The second packet of a JPEG whose XMP does not fit one segment."""
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """PNG's `mDCV`, `cLLI`, `sBIT`, `bKGD` and `tIME` chunks, as a PNG of these samples would state them."""
    geotiff: bytes | None = None
    """A TIFF structure of the tags that place the picture on a map, and of the size that they are for."""
    aspect: tuple[int, int] | None = None
    """Pixels across and down in one length, where they are not square and there is no `dpi`."""
    meaning: Meaning = field(default=Meaning(0))
    stack_tags: bytes | None = None
    """A TIFF structure of ImageJ's, OME's or tifffile's tags on the stack that this frame starts."""
    dicom: bytes | None = None
    """A DICOM file with no Pixel Data, whose tags describe the samples as uncompressed ones."""
    is_ycbcr: bool = False
    """Whether the colours are JPEG's luma and chroma, kept as such because RGB would not give them back."""

    def with_resolution(self, across: float, down: float, units_per_inch: float | None) -> "Metadata":
        """From the pixels in a unit. Where the unit is unknown, only their ratio says anything."""
        if units_per_inch:
            return replace(self, dpi=plausible_dpi(across * units_per_inch, down * units_per_inch))
        if across == down or not (0 < across < 2**31 and 0 < down < 2**31):
            return self
        from fractions import Fraction

        ratio = (Fraction(across) / Fraction(down)).limit_denominator(65535)
        return replace(self, aspect=ratio.as_integer_ratio()) if 0 < ratio.numerator < 2**31 else self

    def lacking_in(self, other: "Metadata") -> list[str]:
        """The names of the parts that `other` lacks, or has otherwise."""
        names = []
        for part, name in PART_NAMES.items():
            own, others = getattr(self, part), getattr(other, part)
            if not own:
                continue
            if part in ("png_colour", "png_chunks"):
                if kinds := [kind for kind, body in own if (kind, body) not in others]:
                    names.append(listed(name, kinds))
            elif own != others and not (part == "dpi" and others and np.allclose(own, others, atol=1e-4)):
                names.append(name)
        return names


@record()
class Picture:
    samples: Samples
    """Height × width × channels: grey, grey and alpha, RGB, or RGBA. Alpha is not premultiplied."""
    stated_peak: int | None = None
    """The largest sample that the file allows, where it says: a PNM's maxval, or a 12-bit TIFF's 4095."""
    metadata: Metadata = field(default_factory=Metadata)
    converted_from: str | None = None
    """The source's colour model, such as CMYK, where these samples cannot give it back."""
    warnings: tuple[str, ...] = ()
    unkept: tuple[str, ...] = ()
    """The names of what the source held that neither the samples nor `metadata` hold."""
    set_aside: tuple[str, ...] = ()
    """The names of what the caller chose not to read of the source, such as its other frames."""
    lossy_ratio: float | None = None
    """How many times smaller lossy coding made the samples, unless they are known to be exact."""

    @property
    def peak(self) -> int:
        """The value of white and of opaque. For signed samples, the width of their range."""
        return self.stated_peak or self.widest_peak

    @property
    def widest_peak(self) -> int:
        """That of the samples' type."""
        return sample_types.widest_peak(self.samples.dtype)

    @property
    def is_signed(self) -> bool:
        return bool(self.samples.dtype.kind == "i")

    @property
    def colours(self) -> int:
        """The channels before alpha: 1 or 3."""
        return 3 if self.samples.shape[2] >= 3 else 1

    @property
    def has_alpha(self) -> bool:
        return self.samples.shape[2] in (2, 4)

    @property
    def has_extra_band(self) -> bool:
        """Whether the channel in alpha's place is something else."""
        return self.has_alpha and Meaning.EXTRA_BAND in self.metadata.meaning

    def with_metadata(self, **changes: Any) -> "Picture":
        return replace(self, metadata=replace(self.metadata, **changes))

    def with_warning(self, warning: str) -> "Picture":
        return replace(self, warnings=(*self.warnings, warning))

    def with_meaning(self, meaning: Meaning) -> "Picture":
        return self.with_metadata(meaning=self.metadata.meaning | meaning)

    def as_measurements(self) -> "Picture":
        """With samples that keep their values in every format, whatever their peak."""
        return self.with_metadata(
            meaning=self.metadata.meaning & ~(Meaning.PEAK_IS_WHITE | Meaning.PEAK_IS_OPAQUE)
        )

    def without(self, *names: str) -> "Picture":
        """With more that is `unkept`."""
        return replace(self, unkept=tuple(dict.fromkeys([*self.unkept, *names])))

    def without_part(self, part: str) -> "Picture":
        """With this field of its metadata emptied, and `unkept`."""
        bare = self.with_metadata(**{part: getattr(Metadata, part)}).without(PART_NAMES[part])
        if part == "extended_xmp" and self.metadata.xmp:
            from vqtool.images.xmp import without_extension

            return bare.with_metadata(xmp=without_extension(self.metadata.xmp))
        return bare

    def with_loss_told(self) -> "Picture":
        """With a warning for each thing that is `unkept`, for someone who may delete the source."""
        losses = (f"a .vqz does not keep its {name}" for name in self.unkept)
        return replace(self, warnings=(*self.warnings, *losses))


def listed(kind: str, labels: Iterable[Label]) -> str:
    """A kind of part with the first few labels of those that are meant, in text that is safe to show."""
    shown = [
        str(label) if isinstance(label, int) else "".join(chr(b) if 32 <= b < 127 else "?" for b in label)
        for label in sorted(set(labels), key=lambda label: (isinstance(label, int), label))
    ]
    more = ", and more" if len(shown) > MOST_LABELS else ""
    return f"{kind} ({', '.join(text.strip() for text in shown[:MOST_LABELS])}{more})" if shown else kind


def plausible_dpi(across: float, down: float) -> tuple[float, float] | None:
    """A resolution that every format can state, or None for zero, negative and absurd ones."""
    return (float(across), float(down)) if 0.02 < across < 1e8 and 0.02 < down < 1e8 else None
