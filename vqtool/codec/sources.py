"""Reads whatever may be encoded or trained on: an ordinary image, or a `.vqz`."""

import io
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.settings import DecodeSettings, ReadSettings
from vqtool.errors import ImageError
from vqtool.formats import kept, magic, stack, vqz
from vqtool.images.picture import Picture, listed
from vqtool.images.read import Source, read_picture
from vqtool.storage import files


def load_picture(source: "Source | Picture", settings: ReadSettings, places: Places | None = None) -> Picture:
    """An error gives the cause, and the caller adds the name. `places` is for a `.vqz`'s codebook."""
    if isinstance(source, Picture):
        samples = read_picture(source.samples, frame=settings.frame, max_pixels=settings.max_pixels).samples
        checked = replace(source, samples=samples)
        return _in_grey(checked) if settings.grey else checked
    places = places or Places()
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        places = Places(places.given, places.near or path)
        # A pipe can be read only once. A file is left to the reader, which checks its limits first.
        if not os.path.isfile(path) or magic.kind_of(files.read_file(path, magic.MAGIC_BYTES)):  # noqa: PTH113
            source = files.read_file(path)
    if isinstance(source, bytes | bytearray | memoryview):
        kind = magic.kind_of(bytes(source[: magic.MAGIC_BYTES]))
        if kind == "vqb":
            raise ImageError("this is a .vqb codebook, not an image: a codebook is named with -c")
        if kind == "vqz":
            data = bytes(source)
            picture = decode_picture(
                data, DecodeSettings(frame=settings.frame, max_pixels=settings.max_pixels), places
            )
            if kept.is_kept(data):
                picture = picture.without("original file")
            elif stack.is_stack(data):
                reader = stack.Reader(io.BytesIO(data))
                picture = with_unknown_named(picture, reader.frame(settings.frame or 0).chunks)
                picture = replace(picture, set_aside=("other frames",) * (reader.frames > 1))
            else:
                picture = with_unknown_named(picture, vqz.parse(data).chunks)
            return _in_grey(picture) if settings.grey else picture
    return read_picture(
        source, grey=settings.grey, frame=settings.frame, max_pixels=settings.max_pixels, stack=settings.stack
    )


def with_unknown_named(picture: Picture, chunks: Iterable[vqz.Chunk]) -> Picture:
    """`chunks` are those of the file that it was decoded from."""
    unknown = {chunk.type for chunk in chunks} - vqz.KNOWN_CHUNKS
    return picture.without(listed("chunks of a later release", unknown)) if unknown else picture


def _in_grey(picture: Picture) -> Picture:
    from vqtool.images.colour import to_grey

    return to_grey(picture)
