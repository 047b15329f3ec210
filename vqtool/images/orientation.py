"""Turns a picture upright, and makes its tags say so, so that no viewer turns it again.

EXIF is mended in place rather than rebuilt, since makers' notes hold offsets into it.
"""

import re
from dataclasses import replace

from vqtool.images import tags
from vqtool.images.picture import PART_NAMES, Metadata, Picture, Samples
from vqtool.images.tags import Directory, Tag

UPRIGHT = 1
TURNED = range(2, 9)
TRANSPOSED = (5, 6, 7, 8)
MIRRORED_ACROSS = (2, 3, 6, 7)
MIRRORED_DOWN = (3, 4, 7, 8)
XMP_ORIENTATION = re.compile(rb"""(\btiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])(?=\s*["'<])""")
TEXT_ORIENTATION = (b"exif:Orientation", b"tiff:Orientation")
"""The keywords of PNG texts in which ImageMagick repeats the orientation."""


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """Follows `orientation`, else EXIF's, else XMP's. The samples may be a strided view."""
    if orientation is None:
        orientation = _stated_orientation(picture.metadata)
    return replace(as_turned(picture, orientation), samples=_turned(picture.samples, orientation))


def as_turned(picture: Picture, orientation: int) -> Picture:
    """With the metadata that suits its samples once they are turned by `orientation`."""
    metadata = picture.metadata
    if metadata.xmp:
        picture = picture.with_metadata(xmp=XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp))
    if metadata.exif and (exif := tags.parse(metadata.exif)):
        picture = picture.with_metadata(exif=_upright_exif(metadata.exif, exif, orientation))
        if exif.link and orientation != UPRIGHT:
            picture = picture.without("EXIF thumbnail")
    if orientation == UPRIGHT:
        return picture
    if metadata.geotiff:
        picture = picture.without(PART_NAMES["geotiff"])
    text = tuple(
        entry._replace(content=b"1") if entry.keyword in TEXT_ORIENTATION else entry
        for entry in metadata.text
    )
    picture = picture.with_metadata(geotiff=None, text=text)
    if orientation not in TRANSPOSED:
        return picture
    dpi, aspect = metadata.dpi, metadata.aspect
    return picture.with_metadata(dpi=dpi and dpi[::-1], aspect=aspect and aspect[::-1])


def _stated_orientation(metadata: Metadata) -> int:
    exif = tags.parse(metadata.exif) if metadata.exif else None
    if exif and (stated := exif.integers(Tag.ORIENTATION)):
        return stated[0] if stated[0] in TURNED else UPRIGHT
    found = XMP_ORIENTATION.search(metadata.xmp or b"")
    return int(found[2]) if found else UPRIGHT


def _turned(samples: Samples, orientation: int) -> Samples:
    if orientation in TRANSPOSED:
        samples = samples.swapaxes(0, 1)
    return samples[
        :: -1 if orientation in MIRRORED_DOWN else 1, :: -1 if orientation in MIRRORED_ACROSS else 1
    ]


def _upright_exif(data: bytes, exif: Directory, orientation: int) -> bytes:
    mended = bytearray(data)
    if (stated := exif.integers(Tag.ORIENTATION)) and stated[0] in TURNED:
        found, wanted = exif.fields[Tag.ORIENTATION], Directory(exif.order)
        wanted.put(Tag.ORIENTATION, found.type, *[UPRIGHT] * len(stated))
        mended[found.position : found.position + len(found.value)] = wanted.fields[Tag.ORIENTATION].value
    if orientation != UPRIGHT and exif.link_position + 4 <= len(data):
        # The next directory holds the thumbnail, which still lies the old way.
        mended[exif.link_position : exif.link_position + 4] = bytes(4)
    if orientation in TRANSPOSED:
        _swap(mended, exif, Tag.WIDTH, Tag.HEIGHT)
        _swap(mended, exif, Tag.X_RESOLUTION, Tag.Y_RESOLUTION)
        if Tag.EXIF in exif.children:
            _swap(mended, exif.children[Tag.EXIF], Tag.EXIF_WIDTH, Tag.EXIF_HEIGHT)
    return bytes(mended)


def _swap(data: bytearray, directory: Directory, one: Tag, other: Tag) -> None:
    first, second = directory.fields.get(one), directory.fields.get(other)
    if first and second and len(first.value) == len(second.value):
        data[first.position : first.position + len(first.value)] = second.value
        data[second.position : second.position + len(second.value)] = first.value
