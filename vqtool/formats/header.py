"""The header of a `.vqz`: about 20 bytes that say what the picture is and which layers follow."""

from binascii import crc_hqx
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from vqtool.entropy.fields import VARINT_BYTES, Cursor, counted, varint
from vqtool.errors import FormatError
from vqtool.formats import magic
from vqtool.records import record

FORMAT_VERSION = 1
KEPT_VERSION = 2
"""That of `formats.kept` and `formats.stack`, whose files have another header."""
ID_BYTES = 8
MAX_SIDE = 2**31 - 1
MAX_SCALE = 31
MAX_SAMPLE = 65535

NUMBERED_SCHEMES = ("", "trellis", "lbg", "pyramid", "twolayer", "adaptive", "ecvq", "tsvq", "palette")
"""A scheme's number is its place here, for good. Any other scheme is number 0, and gives its name."""


class Flag(IntEnum):
    RESIDUAL = 1
    MAX_ERROR = 2
    WINDOW = 4
    TRAILER = 8
    GREY_AS_RGB = 16
    OPAQUE = 32
    PEAK = 64
    STRETCH = 128


KNOWN_FLAGS = sum(Flag)


class Stretch(NamedTuple):
    """Level n stands for the sample (n × multiplier + bias) // divisor."""

    multiplier: int = 1
    divisor: int = 1
    bias: int = 0


class Levels(NamedTuple):
    """The samples that a picture's colours can take. Coded values 0 to `span` are the levels from `first`."""

    span: int
    first: int = 0
    stretch: Stretch = Stretch()


@record()
class Header:
    """What a decoder knows before the first frame."""

    scheme: str
    scheme_version: int
    width: int
    height: int
    channels: int
    sample_bits: int
    """8 or 16: the width of the samples that decoding gives."""
    peak: int
    levels: Levels
    scales: tuple[int, ...] = ()
    """One for each layer, which gives detail down to 1/2^scale of each side."""
    codebook: str | None = None
    residual: bool = False
    """Whether the last layer is the exact coder's and not the scheme's."""
    max_error: int | None = None
    grey_as_rgb: bool = False
    opaque: bool = False
    trailing_chunks: int = 0

    @property
    def bit_depth(self) -> int:
        return self.peak.bit_length()

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4)

    @property
    def codes_alpha(self) -> bool:
        return self.has_alpha and not self.opaque

    @property
    def coded_channels(self) -> int:
        """The channels that the scheme sees."""
        return 1 if self.channels < 3 or self.grey_as_rgb else 3

    @property
    def scheme_layers(self) -> int:
        return len(self.scales) - self.residual

    def shape_at(self, scale: int) -> tuple[int, int]:
        """Height and width at 1/2^scale of each side, rounded up."""
        return -(-self.height >> scale), -(-self.width >> scale)


def pack_header(header: Header) -> bytes:
    number = NUMBERED_SCHEMES.index(header.scheme) if header.scheme in NUMBERED_SCHEMES else 0
    samples = (
        header.bit_depth - 1
        | header.channels - 1 << 4
        | (header.sample_bits == 16) << 6
        | (header.codebook is not None) << 7
    )
    options = _options(header)
    data = b"".join([
        magic.VQZ,
        bytes([FORMAT_VERSION]),
        varint(header.scheme_version << 4 | number),
        b"" if number else counted(header.scheme.encode()),
        varint(header.width),
        varint(header.height),
        bytes([samples]),
        varint(sum(options)),
        varint(_plan(header.scales)),
        *options.values(),
        bytes.fromhex(header.codebook or ""),
    ])  # fmt: skip
    return data + _u16(_check(data))


def _options(header: Header) -> dict[Flag, bytes]:
    """The flags that are set, from the lowest, each with its fields."""
    span, first, stretch = header.levels
    options = (
        (Flag.RESIDUAL, header.residual, b""),
        (Flag.MAX_ERROR, header.max_error is not None, varint(header.max_error or 0)),
        (Flag.WINDOW, (first, span) != (0, header.peak), _u16(first) + _u16(span)),
        (Flag.TRAILER, header.trailing_chunks > 0, varint(header.trailing_chunks)),
        (Flag.GREY_AS_RGB, header.grey_as_rgb, b""),
        (Flag.OPAQUE, header.opaque, b""),
        (Flag.PEAK, header.peak != 2**header.bit_depth - 1, varint(header.peak)),
        (Flag.STRETCH, stretch != Stretch(), b"".join(map(varint, stretch))),
    )
    return {flag: fields for flag, is_set, fields in options if is_set}


def _u16(value: int) -> bytes:
    return value.to_bytes(2, "little")


def _plan(scales: Sequence[int]) -> int:
    """From the top bit down, 1 is a layer and 0 doubles the resolution, until it is full."""
    steps = [scale - finer for scale, finer in zip(scales, [*scales[1:], 0], strict=True)]
    if not steps or min(steps) < 0 or scales[0] > MAX_SCALE or len(scales) + scales[0] > 7 * VARINT_BYTES:
        raise FormatError(f"a .vqz cannot hold layers of the scales {tuple(scales)}")
    return int("".join("1" + "0" * step for step in steps), 2)


def _scales(plan: int) -> tuple[int, ...]:
    bits = f"{plan:b}"
    return tuple(bits.count("0", place) for place, bit in enumerate(bits) if bit == "1")


def _check(data: bytes) -> int:
    return crc_hqx(data, 0xFFFF)


def read_header(cursor: Cursor) -> Header:
    """Read and check a header, from just after the magic number."""
    version = cursor.unsigned(1)
    magic.check_version(".vqz format", version, KEPT_VERSION)
    if version == KEPT_VERSION:
        raise FormatError(
            "it is of format version 2, which keeps a file whole and has no layers to take apart"
        )
    scheme_version, number = divmod(cursor.varint(), 16)
    name = None if number else cursor.name()
    width, height = cursor.within(1, MAX_SIDE, "width"), cursor.within(1, MAX_SIDE, "height")
    samples = cursor.unsigned(1)
    depth = (samples & 15) + 1
    flags = _read_flags(cursor)
    scales = _scales(cursor.varint())
    max_error = cursor.within(0, MAX_SAMPLE, "error bound") if flags & Flag.MAX_ERROR else None
    window = (cursor.unsigned(2), cursor.unsigned(2)) if flags & Flag.WINDOW else None
    trailing_chunks = cursor.varint() if flags & Flag.TRAILER else 0
    peak = cursor.within(2 ** (depth - 1), 2**depth - 1, "peak") if flags & Flag.PEAK else 2**depth - 1
    stretch = _read_stretch(cursor) if flags & Flag.STRETCH else Stretch()
    codebook = cursor.take(ID_BYTES).hex() if samples & 0x80 else None
    if _check(cursor.data[: cursor.position]) != cursor.unsigned(2):
        raise cursor.damaged("its checksum does not match")
    first, span = window or (0, peak)
    header = Header(
        scheme=name or _numbered_scheme(number),
        scheme_version=scheme_version,
        width=width,
        height=height,
        channels=(samples >> 4 & 3) + 1,
        sample_bits=16 if samples & 0x40 else 8,
        peak=peak,
        levels=Levels(span, first, stretch),
        scales=scales,
        codebook=codebook,
        residual=bool(flags & Flag.RESIDUAL),
        max_error=max_error,
        grey_as_rgb=bool(flags & Flag.GREY_AS_RGB),
        opaque=bool(flags & Flag.OPAQUE),
        trailing_chunks=trailing_chunks,
    )
    if not _is_consistent(header):
        raise cursor.damaged("its fields contradict each other")
    return header


def _read_flags(cursor: Cursor) -> int:
    flags = cursor.varint()
    if unknown := flags & ~KNOWN_FLAGS:
        raise FormatError(
            f"the header sets flag {unknown.bit_length() - 1}, which this release does not know: "
            "the file is damaged, or needs a newer vqtool"
        )
    return flags


def _read_stretch(cursor: Cursor) -> Stretch:
    multiplier, divisor, bias = (cursor.within(low, MAX_SAMPLE, "stretch") for low in (1, 1, 0))
    return Stretch(multiplier, divisor, bias)


def _numbered_scheme(number: int) -> str:
    if number >= len(NUMBERED_SCHEMES):
        raise FormatError(f"the file needs scheme number {number}, which this release lacks: upgrade vqtool")
    return NUMBERED_SCHEMES[number]


def _is_consistent(header: Header) -> bool:
    return (
        len(header.scales) > 0
        and header.scales[0] <= MAX_SCALE
        and header.bit_depth <= header.sample_bits
        and header.levels.span > 0
        and not (header.residual and header.scales[-1] > 0)
        and not (header.grey_as_rgb and header.channels < 3)
        and not (header.opaque and not header.has_alpha)
    )
