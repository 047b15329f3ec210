"""Opens whatever may be encoded or compared with, as one picture or as a stack."""

import io
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.settings import DecodeSettings, ReadSettings
from vqtool.codec.sources import load_picture, with_unknown_named
from vqtool.errors import ImageError
from vqtool.formats import kept, magic, stack
from vqtool.images.picture import Picture
from vqtool.images.read import open_stack
from vqtool.images.readers.request import Request
from vqtool.images.stack import Stack
from vqtool.storage import files


@contextmanager
def opened_source(
    source: Any, settings: ReadSettings, places: Places | None = None
) -> Iterator[Picture | Stack]:
    """As `load_picture`, but a stack is no error. With `settings.stack`, any sequence of pictures is one."""
    places, found = places or Places(), None
    if isinstance(source, str | os.PathLike):
        source = Path(source)
        places = Places(places.given, places.near or source)
        if not os.path.isfile(source):  # noqa: PTH113 (a pipe can be read only once)
            source = files.read_file(source)
    with ExitStack() as closing:
        if not isinstance(source, Path | bytes | bytearray | memoryview):
            found = _of_sequence(source, settings) if settings.stack else None
        elif settings.frame is None:
            file = closing.enter_context(
                files.opened(source) if isinstance(source, Path) else io.BytesIO(source)
            )
            found = closing.enter_context(_of_file(file, settings, places))
        if found and settings.frame is not None:
            picture = found.read(Request(settings.frame, settings.max_pixels).choose_frame(found.frames))
            yield replace(picture, set_aside=("other frames",) * (found.frames > 1))
        else:
            yield found or load_picture(source, settings, places)


@contextmanager
def _of_file(file: BinaryIO, settings: ReadSettings, places: Places) -> Iterator[Stack | None]:
    start = file.read(len(stack.SIGNATURE))
    file.seek(0)
    if stack.is_stack(start):
        yield _of_own(file, settings, places)
    elif kept.is_kept(start) and _keeps_stack(file):
        yield _of_kept(file, settings)
    elif magic.kind_of(start):
        yield None
    else:
        with open_stack(
            file, grey=settings.grey, max_pixels=settings.max_pixels, stack=settings.stack
        ) as found:
            yield found


def _of_own(file: BinaryIO, settings: ReadSettings, places: Places) -> Stack:
    from vqtool.codec.stacks.decoding import StackDecoder

    decoder = StackDecoder(file, DecodeSettings(max_pixels=settings.max_pixels), places)

    def read(number: int) -> Picture:
        picture = with_unknown_named(
            decoder.frames.picture(number), decoder.frames.reader.frame(number).chunks
        )
        return load_picture(picture, settings)

    return Stack(decoder.outline.frames, decoder.pixels, read)


def _keeps_stack(file: BinaryIO) -> bool:
    from vqtool.codec.decoding.opened import is_whole_stack

    return is_whole_stack(file, DecodeSettings())


def _of_kept(file: BinaryIO, settings: ReadSettings) -> Stack:
    from vqtool.codec.reversible.pictures import KeptFrames

    pictures = list(KeptFrames(file, DecodeSettings(max_pixels=settings.max_pixels)).pictures())
    pixels = sum(picture.samples[..., 0].size for picture in pictures)
    return Stack(len(pictures), pixels, lambda number: load_picture(pictures[number], settings))


def _of_sequence(source: Any, settings: ReadSettings) -> Stack:
    """A Pillow image's pages, a list of pictures, or any array that can be indexed, such as Dask's."""
    shape, alone = getattr(source, "shape", None), replace(settings, frame=None, stack=False)
    if hasattr(source, "getbands"):
        count = getattr(source, "n_frames", 1)
        if count > 1 and "duration" in source.info and settings.frame is None:
            raise ImageError(
                f"it is an animation, whose timing would be lost; pick one of its {count} frames"
            )
    elif (shape is not None and len(shape) not in (3, 4)) or not (shape or isinstance(source, list | tuple)):
        kind = type(source).__name__ if shape is None else f"of the shape {shape}"
        raise ImageError(f"a stack is an array of N×H×W or N×H×W×C, or a list of pictures, not {kind}")
    elif not (count := shape[0] if shape else len(source)):
        raise ImageError("the stack has no frames")

    def read(number: int) -> Picture:
        if hasattr(source, "getbands"):
            return load_picture(source, replace(alone, frame=number))
        return load_picture(np.asarray(source[number]) if shape else source[number], alone)

    pixels = (
        math.prod(shape[:3]) if shape else sum(read(number).samples[..., 0].size for number in range(count))
    )
    return Stack(count, pixels, read)
