"""What a gallery needs to know of a `.vqz`, and whether a browser can show it. No pixel is decoded."""

import io
from collections.abc import Iterator
from typing import NamedTuple

from vqtool.codec.codebooks import models
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding import trimming
from vqtool.codec.parts import metadata
from vqtool.codec.settings import TrimSettings
from vqtool.codec.stacks.trimming import StackTrimmer
from vqtool.errors import FormatError, LimitError
from vqtool.formats import kept, limits, stack, vqz
from vqtool.formats.header import Header
from vqtool.formats.vqb import Codebook
from vqtool.formats.vqz import ChunkType, Container
from vqtool.images.picture import Meaning, Metadata
from vqtool.web import captions

SCHEMES = ("trellis", "palette")
MAX_PIXELS, LONGEST_SIDE = 2**27, 2**16
"""Those of `src/limits.js`."""


class Entry(NamedTuple):
    """Of a stack, the size, the caption and the kind of samples are the first frame's."""

    width: int
    height: int
    frames: int
    size_bytes: int
    caption: str
    is_measured: bool
    """Whether its samples are measurements, which show only with their contrast stretched."""
    has_position: bool
    has_dicom_tags: bool
    codebooks: tuple[Codebook, ...]
    """Those that it needs and does not embed."""
    remembering: frozenset[str]
    """The ids of its codebooks, embedded or not, that hold parts of their training pictures."""


def stripped(data: bytes) -> bytes:
    """A sound file, with only the metadata that describes its colours."""
    settings = TrimSettings(strip=True)
    if stack.is_stack(data):
        return b"".join(StackTrimmer(io.BytesIO(data), settings).pieces())
    return trimming.trim(data, settings).data


def examine(data: bytes, places: Places, max_pixels: int = MAX_PIXELS) -> Entry:
    """Raises the reason why a browser would not show all of the file, as far as its checksums tell."""
    described: list[tuple[Container, Metadata]] = []
    codebooks: dict[tuple[str | None, bool], Codebook | None] = {}
    frames, has_position, has_dicom_tags = 0, False, False
    for picture in _pictures(data):
        frames += 1
        header = picture.header
        _check(header, max_pixels)
        if not described or picture.chunks != described[-1][0].chunks:
            found, faults = metadata.from_chunks(picture)
            if faults:
                raise faults[0]
            has_position |= captions.has_position(found)
            has_dicom_tags |= found.dicom is not None
            described[1:] = [(picture, found)]
        key = header.codebook, picture.chunk(ChunkType.CODEBOOK) is None
        if picture.reads_codebook and key not in codebooks:
            codebooks[key] = models.find_codebook(picture, places)
    first, found = described[0]
    return Entry(
        first.header.width,
        first.header.height,
        frames,
        len(data),
        captions.caption(found),
        _is_measured(first, found),
        has_position,
        has_dicom_tags,
        tuple(codebook for (_, is_apart), codebook in codebooks.items() if codebook and is_apart),
        frozenset(codebook.id for codebook in codebooks.values() if codebook and codebook.remembers),
    )


def _pictures(data: bytes) -> Iterator[Container]:
    if kept.is_kept(data):
        raise FormatError("it keeps a whole file, which browsers do not show: decode it, and encode that")
    if not stack.is_stack(data):
        if (picture := vqz.parse(data)).fault:
            raise picture.fault
        yield picture
        return
    reader = stack.Reader(io.BytesIO(data))
    if reader.fault:
        raise reader.fault
    yield from (reader.frame(number).container for number in range(reader.frames))


def _check(header: Header, max_pixels: int) -> None:
    if header.scheme_layers:
        if header.scheme not in SCHEMES:
            raise FormatError(
                f"its scheme is {header.scheme}, and browsers read only trellis, palette and exact files"
            )
        models.reader_of(header)  # which refuses a later version
    if header.width * header.height > MAX_PIXELS or max(header.width, header.height) > LONGEST_SIDE:
        raise LimitError(
            f"the picture is {header.width}×{header.height}, and a browser takes {MAX_PIXELS:,} pixels "
            f"with {LONGEST_SIDE:,} on a side"
        )
    limits.check_pixels(header.width, header.height, max_pixels)


def _is_measured(picture: Container, found: Metadata) -> bool:
    is_light = found.icc or found.png_colour or Meaning.PEAK_IS_WHITE in found.meaning
    is_deep_grey = picture.header.channels == 1 and picture.header.peak > 255
    return picture.is_signed or (is_deep_grey and not is_light)
