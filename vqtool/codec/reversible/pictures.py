"""A kept file as a picture: from a JPEG's first layer if that is enough, else by the ordinary reader."""

import io
from dataclasses import replace

import numpy as np

from vqtool.codec.decoding.layers import reduced
from vqtool.codec.memory import enough_memory
from vqtool.codec.reversible import restoring
from vqtool.codec.reversible.jpeg import FirstLayer
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import FormatError, ImageError, LimitError
from vqtool.formats import kept, limits
from vqtool.formats.header import MAX_SCALE
from vqtool.images.picture import Picture
from vqtool.images.read import read_means, read_picture
from vqtool.images.sample_types import from_unsigned, to_unsigned
from vqtool.schemes.base import Region

FIRST_LAYER_SCALE = 3
MOST_BYTES_PER_PIXEL = 16


def decode_kept(data: bytes, settings: DecodeSettings) -> Picture:
    reader = kept.Reader(io.BytesIO(data))
    original, scale = reader.original, min(settings.reduce, MAX_SCALE)
    if original.format is None:
        raise ImageError("the file that it keeps is no picture")
    if original.shape:
        limits.check_pixels(original.shape.width, original.shape.height, settings.max_pixels)
    is_enough = original.has_preview and (scale >= FIRST_LAYER_SCALE or settings.layers == 1)
    if not is_enough and original.size_bytes > MOST_BYTES_PER_PIXEL * max(
        settings.max_pixels, limits.MAX_PIXELS
    ):
        raise LimitError("the file that it keeps is too large to read as a picture: restore it instead")
    try:
        if not is_enough:
            return _from_file(restoring.restore(reader.file, settings.threads), scale, settings)
        if settings.layers != 1:
            list(reader.frames())  # a file that is cut or damaged does not pass for sound
    except FormatError as fault:
        if not (settings.partial and original.has_preview):
            raise
        return _from_first_layer(reader, scale, settings).with_warning(f"{fault}; decoded its first layer")
    return _from_first_layer(reader, scale, settings)


def _from_file(file: bytes, scale: int, settings: DecodeSettings) -> Picture:
    picture = read_picture(file, frame=0, max_pixels=settings.max_pixels)
    if picture.set_aside:
        picture = picture.with_warning("it has several frames, and this is the first")
    height, width, _ = picture.samples.shape
    blocks = Region(*settings.region_in(width, height)).at_scale(scale).enlarged(scale, (height, width))
    unsigned = to_unsigned(blocks.of(picture.samples), picture.peak)
    samples = reduced(unsigned, picture.has_alpha and not picture.has_extra_band, scale)
    samples = from_unsigned(samples, picture.samples.dtype.name, picture.peak)
    return replace(picture, samples=samples, unkept=(), set_aside=())


def outline(data: bytes) -> Picture | None:
    """A JPEG's upright picture, with its metadata and with blank samples. None if it has no first layer."""
    reader = kept.Reader(io.BytesIO(data))
    if not reader.original.has_preview:
        return None
    return read_means(FirstLayer(reader.frames(), reader.original.size_bytes, 1).markers, None)


def _from_first_layer(reader: kept.Reader, scale: int, settings: DecodeSettings) -> Picture:
    layer = FirstLayer(
        reader.frames(), min(reader.original.size_bytes, kept.MAX_FRAME_BYTES), settings.threads
    )
    height, width, _ = read_means(layer.markers, None).samples.shape
    limits.check_pixels(width, height, settings.max_pixels)
    part = Region(*settings.region_in(width, height)).at_scale(scale)
    with enough_memory(width, height):
        picture = read_means(layer.markers, layer.means(settings.threads))
        if scale >= FIRST_LAYER_SCALE:
            samples = part.of(reduced(picture.samples, False, scale - FIRST_LAYER_SCALE))
        else:
            samples = picture.samples[np.ix_(*_covering(part, FIRST_LAYER_SCALE - scale))]
    return replace(picture, samples=np.array(samples, order="C"), unkept=())


def _covering(part: Region, scale: int) -> tuple[list[int], list[int]]:
    """For each row and column of the part, the one that covers it at 1/2^scale."""
    return [y >> scale for y in range(part.y, part.y + part.height)], [
        x >> scale for x in range(part.x, part.x + part.width)
    ]
