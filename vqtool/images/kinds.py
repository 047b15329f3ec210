"""The image formats by name and extension. Loads neither numpy nor Pillow, so that planning is quick."""

from enum import Flag, auto
from typing import NamedTuple

from vqtool.errors import UsageError

CHANNEL_NAMES = {1: "grey", 2: "grey with alpha", 3: "RGB", 4: "RGBA"}


class Holds(Flag):
    """What a format can hold beyond one frame of black and white."""

    SHADES = auto()
    COLOUR = auto()
    YCBCR = auto()
    ALPHA = auto()
    EXTRA_BAND = auto()
    DEEP = auto()
    """Samples of 16 bits."""
    SIGNED = auto()
    BOOLEANS = auto()
    FRAMES = auto()


class OutputFormat(NamedTuple):
    name: str
    extensions: tuple[str, ...]
    """In lower case, with the dot. A derived name takes the first."""
    holds: Holds
    keeps_values: bool = False
    """Whether samples are never scaled: it states a peak, or is not shown as it is."""
    shown_as_colour: tuple[int, ...] = ()
    """The channel counts, of grey and of grey with alpha, that it holds only as RGB."""
    longest_side: int = 2**31 - 1
    takes_quality: bool = False

    @property
    def extension(self) -> str:
        return self.extensions[0]


_RGB = Holds.SHADES | Holds.COLOUR
_RGBA = _RGB | Holds.ALPHA
_ANY_ARRAY = _RGBA | Holds.EXTRA_BAND | Holds.DEEP | Holds.SIGNED | Holds.BOOLEANS | Holds.FRAMES
_MEDICAL = _RGB | Holds.YCBCR | Holds.DEEP | Holds.SIGNED | Holds.FRAMES

OUTPUT_FORMATS = {
    output.name: output
    for output in (
        OutputFormat("png", (".png",), _RGBA | Holds.DEEP),
        OutputFormat("tiff", (".tiff", ".tif"), _ANY_ARRAY),
        OutputFormat("ppm", (".ppm",), _RGB | Holds.DEEP, keeps_values=True, shown_as_colour=(1,)),
        OutputFormat("pgm", (".pgm",), Holds.SHADES | Holds.DEEP, keeps_values=True),
        OutputFormat("pbm", (".pbm",), Holds(0), keeps_values=True),
        OutputFormat("pnm", (".pnm",), _RGB | Holds.DEEP, keeps_values=True),
        OutputFormat("pam", (".pam",), _RGBA | Holds.EXTRA_BAND | Holds.DEEP, keeps_values=True),
        OutputFormat("bmp", (".bmp",), _RGBA, shown_as_colour=(2,)),
        OutputFormat(
            "webp", (".webp",), _RGBA, shown_as_colour=(1, 2), longest_side=16383, takes_quality=True
        ),
        OutputFormat("jpeg", (".jpg", ".jpeg"), _RGB, longest_side=65500, takes_quality=True),
        # libavif reads nothing larger, unless its caller moves that limit.
        OutputFormat("avif", (".avif",), _RGBA, shown_as_colour=(2,), longest_side=32768, takes_quality=True),
        OutputFormat("npy", (".npy",), _ANY_ARRAY, keeps_values=True),
        OutputFormat("dicom", (".dcm", ".dicom"), _MEDICAL, keeps_values=True, longest_side=65535),
    )
}

UNSEARCHED_EXTENSIONS = frozenset(
    {".avifs", ".dib", ".heic", ".heif", ".hif", ".jpc", ".jpf", ".jpx", ".stk"}
    | {".dcm", ".dicom", ".ima", ".npy"}
)
"""Those of files that vqtool reads, but which a folder gives only when they are asked for."""

READABLE_EXTENSIONS = (
    frozenset(
        {extension for output in OUTPUT_FORMATS.values() for extension in output.extensions}
        | {".apng", ".gif", ".j2c", ".j2k", ".jfif", ".jp2", ".jpe", ".mpo"}
    )
    - UNSEARCHED_EXTENSIONS
)
"""What a folder is searched for, in lower case. A named file is read by its content."""


def format_of_extension(extension: str) -> OutputFormat | None:
    """The format that an extension such as `.JPG` stands for, if vqtool writes it."""
    wanted = extension.lower()
    return next((output for output in OUTPUT_FORMATS.values() if wanted in output.extensions), None)


def output_format(name: str) -> OutputFormat:
    """The format called `name`, which may be any of its extensions, in any case, with or without the dot."""
    output = format_of_extension("." + name.removeprefix("."))
    if output is None:
        raise UsageError(f"cannot write the format {name!r}; choose from {', '.join(OUTPUT_FORMATS)}")
    return output
