"""Decodes a stack to check it, and measures it against its original frame by frame."""

from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, BinaryIO

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.opened import decode_opened, frames_of, is_whole_stack
from vqtool.codec.decoding.verifying import measure, verify_file
from vqtool.codec.fidelity import Fidelity, PooledError
from vqtool.codec.settings import DecodeSettings, ReadSettings
from vqtool.codec.stacks.decoding import StackDecoder
from vqtool.codec.stacks.sources import opened_source
from vqtool.errors import ImageError
from vqtool.images.picture import Picture
from vqtool.images.readers.request import Request
from vqtool.images.stack import Stack
from vqtool.storage.files import named


def opened_original(
    source: Any, settings: ReadSettings, for_stack: bool
) -> AbstractContextManager[Picture | Stack]:
    """What a file is compared with. If that is a stack, an array's first axis counts frames anyway."""
    return opened_source(source, replace(settings, stack=settings.stack or for_stack))


def verify_opened(
    file: BinaryIO,
    original: Stack | Picture | None,
    settings: DecodeSettings,
    places: Places,
    bits: int | None,
    frame: int | None,
) -> Fidelity | None:
    """As `verify_file`, for a stack too. `frame` is the one that was picked of the original, if any."""
    if not is_whole_stack(file, settings):
        if isinstance(original, Stack):
            with named("its original"):
                original = original.read(Request(None, settings.max_pixels).choose_frame(original.frames))
        return verify_file(file.read(), original, settings, places, bits)
    decoder = frames_of(file, settings, places)
    count = decoder.outline.frames

    def bound(number: int) -> int | None:
        return (
            decoder.frames.reader.frame(number).header.max_error
            if isinstance(decoder, StackDecoder)
            else None
        )

    if original is None:
        for _ in decoder.pictures():
            pass
        return None
    if isinstance(original, Picture) and frame is not None:
        file.seek(0)
        decoded = decode_opened(file, replace(settings, frame=frame), places)
        fidelity = measure(replace(original, set_aside=()), decoded, bound(frame), bits)
        return replace(fidelity, differences=(*fidelity.differences, f"only frame {frame} was compared"))
    source = Stack.of(original) if isinstance(original, Picture) else original
    if source.frames != count:
        raise ImageError(f"it has {count:,} frames, but its original has {source.frames:,}")
    error, max_error, differences = PooledError(), 0, dict[str, None]()
    for number, decoded in enumerate(decoder.pictures()):
        with named(f"frame {number}"):
            with named("its original"):
                picture = source.read(number)
            fidelity = measure(picture, decoded, bound(number), bits)
        error.add(fidelity.psnr, decoded.samples.size)
        max_error = max(max_error, fidelity.max_error)
        differences.update(dict.fromkeys(fidelity.differences))
    return Fidelity(error.psnr, max_error, tuple(differences), error.lowest_psnr)
