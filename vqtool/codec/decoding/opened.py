"""Decodes from a file that can seek, so that a frame of a stack is had without reading the others."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO, Protocol

import numpy as np

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.memory import enough_memory
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import ImageError
from vqtool.formats import kept, limits, stack
from vqtool.images.picture import Picture, Samples
from vqtool.images.stack import Outline


class Frames(Protocol):
    """All the frames of a stack, whether it was coded as one or is a kept file."""

    outline: Outline
    warnings: dict[str, None]
    """Whole once the last picture has been taken."""

    @property
    def first_shape(self) -> tuple[int, ...]: ...

    def pictures(self) -> Iterator[Picture]: ...


def decode_opened(file: BinaryIO, settings: DecodeSettings, places: Places) -> Picture:
    if not stack.is_stack_file(file):
        return decode_picture(file.read(), settings, places)
    from vqtool.codec.stacks.decoding import FrameDecoder

    return FrameDecoder(file, settings, places).chosen()


def is_whole_stack(file: BinaryIO, settings: DecodeSettings) -> bool:
    """Whether these settings ask the file for several frames, and not one. It is left at its start."""
    is_stack = kept.Reader(file).original.frames > 1 if kept.is_kept_file(file) else stack.is_stack_file(file)
    file.seek(0)
    return is_stack and settings.frame is None


def frames_of(file: BinaryIO, settings: DecodeSettings, places: Places) -> Frames:
    if kept.is_kept_file(file):
        from vqtool.codec.reversible.pictures import KeptFrames

        return KeptFrames(file, settings)
    from vqtool.codec.stacks.decoding import StackDecoder

    return StackDecoder(file, settings, places)


def decode_samples(file: BinaryIO, settings: DecodeSettings, places: Places) -> tuple[Samples, Iterable[str]]:
    """Those of a picture, or of all a stack's frames along a further first axis, and the warnings."""
    if not is_whole_stack(file, settings):
        picture = decode_opened(file, settings, places)
        return _as_seen(picture), picture.warnings
    frames = frames_of(file, settings, places)
    count, (height, width, channels) = frames.outline.frames, frames.first_shape
    if not frames.outline.is_uniform:
        raise ImageError("its frames differ in shape or type, so no one array holds them: give a frame")
    limits.check_stack_pixels(count, count * height * width, settings.max_pixels)
    with enough_memory(width, count * height):
        for number, picture in enumerate(frames.pictures()):
            if not number:
                array = np.empty((count, height, width, channels), picture.samples.dtype)
            array[number] = _as_seen(picture)
    return array, frames.warnings


def _as_seen(picture: Picture) -> Samples:
    if not picture.metadata.is_ycbcr:
        return picture.samples
    from vqtool.images.colour import to_rgb

    return to_rgb(picture).samples
