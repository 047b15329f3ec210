"""The image formats by name and extension. Loads neither numpy nor Pillow, so that planning is quick."""

from typing import NamedTuple

from vqtool.errors import UsageError

CHANNEL_NAMES = {1: "grey", 2: "grey with alpha", 3: "RGB", 4: "RGBA"}


class OutputFormat(NamedTuple):
    name: str
    extensions: tuple[str, ...]
    """In lower case, with the dot. A derived name takes the first."""
    holds_alpha: bool = False
    holds_16_bits: bool = False
    holds_signed: bool = False
    holds_colour: bool = True
    holds_shades: bool = True
    """If not, only black and white."""
    shown_as_colour: tuple[int, ...] = ()
    """The channel counts, of grey and of grey with alpha, that it holds only as RGB."""
    longest_side: int = 2**31 - 1
    takes_quality: bool = False

    @property
    def extension(self) -> str:
        return self.extensions[0]


OUTPUT_FORMATS = {
    output.name: output
    for output in (
        OutputFormat("png", (".png",), holds_alpha=True, holds_16_bits=True),
        OutputFormat("tiff", (".tiff", ".tif"), holds_alpha=True, holds_16_bits=True, holds_signed=True),
        OutputFormat("ppm", (".ppm",), holds_16_bits=True, shown_as_colour=(1,)),
        OutputFormat("pgm", (".pgm",), holds_16_bits=True, holds_colour=False),
        OutputFormat("pbm", (".pbm",), holds_colour=False, holds_shades=False),
        OutputFormat("pnm", (".pnm",), holds_16_bits=True),
        OutputFormat("pam", (".pam",), holds_alpha=True, holds_16_bits=True),
        OutputFormat("bmp", (".bmp",), holds_alpha=True, shown_as_colour=(2,)),
        OutputFormat(
            "webp",
            (".webp",),
            holds_alpha=True,
            shown_as_colour=(1, 2),
            longest_side=16383,
            takes_quality=True,
        ),
        OutputFormat("jpeg", (".jpg", ".jpeg"), longest_side=65500, takes_quality=True),
        # libavif reads nothing larger, unless its caller moves that limit.
        OutputFormat(
            "avif", (".avif",), holds_alpha=True, shown_as_colour=(2,), longest_side=32768, takes_quality=True
        ),
        OutputFormat("npy", (".npy",), holds_alpha=True, holds_16_bits=True, holds_signed=True),
        OutputFormat("dicom", (".dcm", ".dicom"), holds_16_bits=True, holds_signed=True, longest_side=65535),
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
