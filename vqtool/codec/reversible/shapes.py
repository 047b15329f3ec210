"""What a header tells of the picture in a file. Whatever goes wrong here, the file is still kept."""

from contextlib import suppress
from typing import BinaryIO

from vqtool.codec.reversible.jpeg import FirstLayer
from vqtool.errors import VqError
from vqtool.formats.kept import Frame, FrameType, Original, Shape
from vqtool.images.picture import Picture
from vqtool.images.read import open_stack, read_means, read_picture
from vqtool.images.readers import array, npy

# A picture that has no first layer is decoded to learn its shape, if it is this small.
LARGEST_READ_BYTES = 64 << 20
MOST_READ_PIXELS = 1 << 25


def described(original: Original, file: BinaryIO, first_frames: list[Frame], max_pixels: int) -> Original:
    with suppress(Exception):
        if picture := _outline(original, first_frames):
            return original._replace(shape=_shape_of(picture), has_preview=True)
        with open_stack(file, stack=is_volume(file)) as stack:
            original = original._replace(frames=stack.frames if stack else 1)
            if stack and stack.pixels <= stack.frames * min(max_pixels, MOST_READ_PIXELS):
                return original._replace(shape=_shape_of(stack.read(0)))
        if original.format and original.size_bytes <= LARGEST_READ_BYTES:
            file.seek(0)
            picture = read_picture(file.read(), frame=0, max_pixels=min(max_pixels, MOST_READ_PIXELS))
            return original._replace(shape=_shape_of(picture))
    return original


def is_volume(file: BinaryIO) -> bool:
    """Whether it is an array whose last axis cannot be channels. A kept file has no `--stack` to say so."""
    file.seek(0)
    shape: tuple[int, ...] = ()
    with suppress(Exception):  # it is no array, or its reader will name the damage
        shape = npy.header_of(file).shape
    file.seek(0)
    return len(shape) == 3 and shape[2] > array.MOST_CHANNELS


def _outline(original: Original, frames: list[Frame]) -> Picture | None:
    """A JPEG's picture with no samples to speak of, if its first layer shows it."""
    if frames and frames[0].type == FrameType.JPEG:
        with suppress(VqError):
            return read_means(FirstLayer(iter(frames), original.size_bytes, 1).markers, None)
    return None


def _shape_of(picture: Picture) -> Shape:
    height, width, channels = picture.samples.shape
    return Shape(width, height, channels, picture.peak.bit_length(), picture.is_signed)
