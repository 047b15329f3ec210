"""A kept file as a picture: from a JPEG's first layer if that is enough, else by the ordinary reader."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from vqtool.codec.decoding import views
from vqtool.codec.decoding.layers import reduced
from vqtool.codec.memory import enough_memory
from vqtool.codec.reversible import restoring
from vqtool.codec.reversible.jpeg import FirstLayer
from vqtool.codec.reversible.shapes import is_volume
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import FormatError, ImageError, LimitError
from vqtool.formats import kept, limits
from vqtool.formats.header import MAX_SCALE
from vqtool.images.picture import Picture
from vqtool.images.read import open_stack, read_means, read_picture
from vqtool.images.readers.request import Request
from vqtool.images.sample_types import from_unsigned, to_unsigned
from vqtool.images.stack import DESCRIPTION_DROPPED, Outline
from vqtool.schemes.base import Region

FIRST_LAYER_SCALE = 3
MOST_BYTES_PER_PIXEL = 16


def decode_kept(data: bytes, settings: DecodeSettings) -> Picture:
    reader = kept.Reader(io.BytesIO(data))
    original = reader.original
    if original.format is None:
        raise ImageError("the file that it keeps is no picture")
    if original.shape:
        limits.check_pixels(original.shape.width, original.shape.height, settings.max_pixels)
    if original.has_preview:
        Request(settings.frame, settings.max_pixels).choose_frame(1)
    try:
        if not (original.has_preview and _is_first_layer_enough(data, settings)):
            return _from_file(_restored(reader, settings), settings)
        if settings.layers != 1:
            list(reader.frames())  # a file that is cut or damaged does not pass for sound
    except FormatError as fault:
        if not (settings.partial and original.has_preview):
            raise
        return _from_first_layer(reader, settings).with_warning(f"{fault}; decoded its first layer")
    return _from_first_layer(reader, settings)


def _is_first_layer_enough(data: bytes, settings: DecodeSettings) -> bool:
    if settings.layers == 1 or settings.fit is None:
        return settings.layers == 1 or settings.reduce >= FIRST_LAYER_SCALE
    upright = outline(data)
    assert upright is not None
    return views.coarsest_scale(_region(upright, settings), settings) >= FIRST_LAYER_SCALE


def _region(picture: Picture, settings: DecodeSettings) -> Region:
    height, width, _ = picture.samples.shape
    return Region(*settings.region_in(width, height))


class KeptFrames:
    """All the frames of a stack that is kept, as `StackDecoder` gives them, but held in memory."""

    def __init__(self, file: BinaryIO, settings: DecodeSettings) -> None:
        self.warnings: dict[str, None] = {}
        restored = io.BytesIO(_restored(kept.Reader(file), settings))
        with open_stack(restored, max_pixels=settings.max_pixels, stack=True) as found:
            if found is None:
                raise kept.damaged("the file that it keeps is no stack")
            limits.check_stack_pixels(found.frames, found.pixels, settings.max_pixels)
            self._pictures = [_view(found.read(number), settings) for number in range(found.frames)]
            if found.read(0).metadata.stack_tags and not self._pictures[0].metadata.stack_tags:
                self.warnings[DESCRIPTION_DROPPED] = None
        kinds = {(picture.samples.shape, picture.samples.dtype) for picture in self._pictures}
        self.outline = Outline(
            found.frames, sum(each.samples.nbytes for each in self._pictures), len(kinds) == 1
        )
        self.first_shape = self._pictures[0].samples.shape

    def pictures(self) -> Iterator[Picture]:
        return iter(self._pictures)


def _restored(reader: kept.Reader, settings: DecodeSettings) -> bytes:
    if reader.original.size_bytes > MOST_BYTES_PER_PIXEL * max(settings.max_pixels, limits.MAX_PIXELS):
        raise LimitError("the file that it keeps is too large to read as a picture: restore it instead")
    return restoring.restore(reader.file, settings.threads)


def _from_file(file: bytes, settings: DecodeSettings) -> Picture:
    stack = is_volume(io.BytesIO(file))
    picture = read_picture(file, frame=settings.frame or 0, max_pixels=settings.max_pixels, stack=stack)
    if picture.set_aside and settings.frame is None:
        picture = picture.with_warning("it has several frames, and this is the first")
    return _view(picture, settings)


def _view(picture: Picture, settings: DecodeSettings) -> Picture:
    region, scale = _region(picture, settings), min(settings.reduce, MAX_SCALE)
    if scale or settings.region or views.is_shrunk(region, settings):
        picture = picture.with_metadata(stack_tags=None)
    blocks = region.at_scale(scale).enlarged(scale, picture.samples.shape[:2])
    unsigned = to_unsigned(blocks.of(picture.samples), picture.peak)
    samples = reduced(unsigned, picture.has_alpha and not picture.has_extra_band, scale)
    samples = from_unsigned(samples, picture.samples.dtype.name, picture.peak)
    return views.finished(replace(picture, samples=samples, unkept=(), set_aside=()), region, scale, settings)


def outline(data: bytes) -> Picture | None:
    """A JPEG's upright picture, with its metadata and with blank samples. None if it has no first layer."""
    reader = kept.Reader(io.BytesIO(data))
    if not reader.original.has_preview:
        return None
    return read_means(FirstLayer(reader.frames(), reader.original.size_bytes, 1).markers, None)


def _from_first_layer(reader: kept.Reader, settings: DecodeSettings) -> Picture:
    layer = FirstLayer(
        reader.frames(), min(reader.original.size_bytes, kept.MAX_FRAME_BYTES), settings.threads
    )
    height, width, _ = read_means(layer.markers, None).samples.shape
    limits.check_pixels(width, height, settings.max_pixels)
    region = Region(*settings.region_in(width, height))
    scale = views.coarsest_scale(region, settings)
    if settings.fit:
        scale = min(scale, FIRST_LAYER_SCALE)
    part = region.at_scale(scale)
    with enough_memory(width, height):
        picture = read_means(layer.markers, layer.means(settings.threads))
        if scale >= FIRST_LAYER_SCALE:
            samples = part.of(reduced(picture.samples, False, scale - FIRST_LAYER_SCALE))
        else:
            samples = picture.samples[np.ix_(*_covering(part, FIRST_LAYER_SCALE - scale))]
        picture = replace(picture, samples=np.array(samples, order="C"), unkept=())
        return views.finished(picture, region, scale, settings)


def _covering(part: Region, scale: int) -> tuple[list[int], list[int]]:
    """For each row and column of the part, the one that covers it at 1/2^scale."""
    return [y >> scale for y in range(part.y, part.y + part.height)], [
        x >> scale for x in range(part.x, part.x + part.width)
    ]
