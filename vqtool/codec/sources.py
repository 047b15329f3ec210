"""Reads whatever may be encoded or trained on: an ordinary image, or a `.vqz`."""

import os
from dataclasses import replace
from pathlib import Path

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.settings import DecodeSettings, ReadSettings
from vqtool.errors import ImageError
from vqtool.formats import kept, magic, vqz
from vqtool.images.picture import Picture, listed
from vqtool.images.read import Source, read_picture
from vqtool.images.readers.request import Request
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
            Request(settings.frame, settings.max_pixels).choose_frame(1)
            picture = decode_picture(bytes(source), DecodeSettings(max_pixels=settings.max_pixels), places)
            if kept.is_kept(bytes(source)):
                picture = picture.without("original file")
            elif unknown := {chunk.type for chunk in vqz.parse(bytes(source)).chunks} - vqz.KNOWN_CHUNKS:
                picture = picture.without(listed("chunks of a later release", unknown))
            return _in_grey(picture) if settings.grey else picture
    return read_picture(source, grey=settings.grey, frame=settings.frame, max_pixels=settings.max_pixels)


def _in_grey(picture: Picture) -> Picture:
    from vqtool.images.colour import to_grey

    return to_grey(picture)
