"""Fits a picture's metadata to an output format: each part is held, carried in another form, or named."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from vqtool.images import png_chunks, profiles, tags, xmp
from vqtool.images.picture import COMMENT, PART_NAMES, Metadata, Picture, listed, plausible_dpi
from vqtool.images.tags import Directory, Field, Tag, Type

PLACES: dict[str, set[str]] = {
    "png": {"icc", "exif", "xmp", "dpi", "aspect", "iptc", "text", "png_colour", "png_chunks"},
    "tiff": {"icc", "exif", "xmp", "dpi", "aspect", "iptc", "geotiff"},
    "jpeg": {"icc", "exif", "xmp", "dpi", "aspect", "iptc", "text", "extended_xmp"},
    "webp": {"icc", "exif", "xmp"},
    "avif": {"icc", "exif", "xmp"},
    "bmp": {"icc", "dpi"},
    "npy": set(),
    "dicom": {"dicom", "is_ycbcr"},
}
"""The parts of `Metadata` that each format's writer writes."""
PNM_PLACES = {"text"}

SEGMENT_BYTES = 65533
"""What a JPEG segment holds, with the prefix that names it. A profile may take 255 of them."""
JPEG_ROOM_BYTES = {"exif": SEGMENT_BYTES - 6, "xmp": SEGMENT_BYTES - 29, "icc": 255 * (SEGMENT_BYTES - 14)}
TEXT_TAGS = {
    b"Title": 269,
    b"Description": 270,
    COMMENT: 270,
    b"Software": 305,
    b"Author": 315,
    b"Copyright": 33432,
}


def fitted_metadata(picture: Picture, format_name: str, in_stack: bool = False) -> tuple[Metadata, list[str]]:
    """What the format's writer is to write, and the names of all the rest."""
    places, wanted, lost = PLACES.get(format_name, PNM_PLACES), picture.metadata, list[str]()
    if in_stack and format_name == "tiff":
        places = places | {"stack_tags"}
    if "png_colour" not in places:
        wanted = _with_colour_as_profile(wanted, picture.colours, "icc" in places)
    if "extended_xmp" not in places:
        wanted = _with_one_xmp(wanted)
    if format_name == "tiff":
        wanted, lost = _with_tiff_tags(wanted)
    if format_name == "avif":
        wanted, lost = _without_orientation(wanted)
    held = _sound(Metadata(**{part: getattr(wanted, part) for part in places}), picture)
    held = LIMITS.get(format_name, _within_pnm)(held)
    exif = tags.parse(held.exif or b"")
    stated_dpi = held.dpi or (exif.resolution().dpi if exif else None)
    lost += wanted.lacking_in(replace(held, dpi=stated_dpi))
    return replace(held, meaning=wanted.meaning), lost


def _with_colour_as_profile(metadata: Metadata, colours: int, holds_profile: bool) -> Metadata:
    if not metadata.png_colour:
        return metadata
    try:
        # With a profile of its own, only the chunks that no profile can stand for are missed.
        implied = profiles.implied_profile(replace(metadata, icc=None), colours)
    except profiles.UNUSABLE:
        return metadata
    if metadata.icc or not implied:
        return replace(metadata, png_colour=())
    return replace(metadata, png_colour=(), icc=implied) if holds_profile else metadata


def _with_one_xmp(metadata: Metadata) -> Metadata:
    if not (metadata.xmp and metadata.extended_xmp):
        return metadata
    if whole := xmp.merged(metadata.xmp, metadata.extended_xmp):
        return replace(metadata, xmp=whole, extended_xmp=None)
    return replace(metadata, xmp=xmp.without_extension(metadata.xmp))


def _with_tiff_tags(metadata: Metadata) -> tuple[Metadata, list[str]]:
    """EXIF becomes the file's own tags, and a text becomes the tag of its meaning, if that is free."""
    exif = tags.parse(metadata.exif) if metadata.exif else Directory("<")
    if exif is None:
        return replace(metadata, exif=None), [PART_NAMES["exif"]]
    lost = ["EXIF thumbnail"] if exif.link else []
    if others := {*exif.fields, *exif.unread} - tags.DESCRIPTIVE_TAGS - tags.LAYOUT_TAGS:
        lost.append(listed("EXIF tags", others))
    kept, unplaced = exif.descriptive(), []
    for entry in metadata.text:
        tag, content = TEXT_TAGS.get(entry.keyword), entry.content.rstrip(b"\0")
        if tag is None or tag in kept.fields or b"\0" in content:
            unplaced.append(entry)
        else:
            kept.fields[tag] = Field(Type.ASCII, content + b"\0")
    return replace(metadata, exif=tags.as_exif(kept), text=tuple(unplaced)), lost


def _without_orientation(metadata: Metadata) -> tuple[Metadata, list[str]]:
    """Pillow would rebuild any EXIF that states one, and not tell what that loses."""
    exif = tags.parse(metadata.exif or b"")
    if exif is None:
        return replace(metadata, exif=None), [PART_NAMES["exif"]] if metadata.exif else []
    if Tag.ORIENTATION not in {*exif.fields, *exif.unread}:
        return metadata, []
    fields = {tag: field for tag, field in exif.fields.items() if tag != Tag.ORIENTATION}
    lost = ["EXIF thumbnail"] if exif.link else []
    if exif.unread:
        lost.append(listed("EXIF tags", exif.unread))
    return replace(metadata, exif=tags.as_exif(Directory(exif.order, fields, exif.children))), lost


def _sound(metadata: Metadata, picture: Picture) -> Metadata:
    """Without what is malformed, or is not true of these samples."""
    height, width, channels = picture.samples.shape
    icc, dpi = metadata.icc, metadata.dpi and plausible_dpi(*metadata.dpi)
    placing = tags.parse(metadata.geotiff or b"")
    is_placed = placing and placing.integers(Tag.WIDTH) + placing.integers(Tag.HEIGHT) == (width, height)
    return replace(
        metadata,
        icc=icc if icc and profiles.fits(icc, picture.colours) else None,
        dpi=dpi,
        aspect=None if dpi else metadata.aspect,
        geotiff=metadata.geotiff if is_placed else None,
        png_colour=tuple(chunk for chunk in metadata.png_colour if png_chunks.is_sound(*chunk, channels)),
        png_chunks=tuple(chunk for chunk in metadata.png_chunks if png_chunks.is_sound(*chunk, channels)),
    )


def _within_png(metadata: Metadata) -> Metadata:
    def fits(*fields: bytes) -> bool:
        return not any(b"\0" in field for field in fields)

    return replace(
        metadata,
        text=tuple(
            entry
            for entry in metadata.text
            if 0 < len(entry.keyword) < 80
            and fits(entry.keyword, entry.content.rstrip(b"\0"), entry.language, entry.translated_keyword)
        ),
    )


def _within_jpeg(metadata: Metadata) -> Metadata:
    large = [part for part, room in JPEG_ROOM_BYTES.items() if len(getattr(metadata, part) or b"") > room]
    large += [part for part in ("dpi", "aspect") if max(getattr(metadata, part) or [0]) >= 65535]
    comments = (entry for entry in _within_pnm(metadata).text if len(entry.content) <= SEGMENT_BYTES)
    changes: dict[str, Any] = dict.fromkeys(large)
    return replace(metadata, text=tuple(comments), **changes)


def _within_pnm(metadata: Metadata) -> Metadata:
    return replace(metadata, text=tuple(entry for entry in metadata.text if entry.keyword == COMMENT))


LIMITS: dict[str, Callable[[Metadata], Metadata]] = {"png": _within_png, "jpeg": _within_jpeg}
