"""Keeps `--update` from replacing a `.vqz` with a poorer picture that was decoded from it.

A derived name has the date of its `.vqz`, and is skipped. This is for one that was named, copied or touched.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np

from vqtool.batch import updates
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import VqError
from vqtool.formats.header import MAX_SCALE, Header
from vqtool.images.picture import Picture
from vqtool.storage import files


def refuse_preview(picture: Picture, output: str, places: Places, threads: int) -> None:
    """Raise if `picture` is what `output` decodes to, less some of its size, its layers or its metadata."""
    header, lack = updates.stated_header(output), None
    with suppress(VqError):  # a file that does not decode has no previews
        lack = header and _lack(picture, header, Path(output), places, threads)
    if lack:
        raise updates.refusal(output, f"holds this same picture with more {lack}")


def _lack(picture: Picture, header: Header, path: Path, places: Places, threads: int) -> str | None:
    shapes = [header.shape_at(scale) for scale in range(MAX_SCALE + 1)]
    if picture.samples.shape[:2] not in shapes:
        return None
    data, reduce = files.read_file(path), shapes.index(picture.samples.shape[:2])
    for layers in range(len(header.scales), 0, -1):
        settings = DecodeSettings(layers=layers, reduce=reduce, partial=True, threads=threads)
        view = decode_picture(data, settings, Places(places.given, path))
        if not np.array_equal(view.samples, picture.samples):
            continue
        if reduce or layers < len(header.scales):
            return "detail"
        held = vars(view.metadata).items()
        return (
            "metadata" if any(part and not getattr(picture.metadata, name) for name, part in held) else None
        )
    return None
