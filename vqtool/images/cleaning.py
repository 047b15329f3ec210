"""Drops, of the metadata that a reader found, what is faulty, too large or about parts that are not kept."""

from vqtool.formats.limits import MAX_METADATA_BYTES
from vqtool.images import profiles, tags, xmp
from vqtool.images.picture import MOST_TEXTS, Picture
from vqtool.images.readers.request import check_metadata_size


def cleaned(picture: Picture) -> Picture:
    """Whatever goes is named, in a warning or as `unkept`."""
    return _without_claims(_within_limit(_with_sound_metadata(picture)))


def _with_sound_metadata(picture: Picture) -> Picture:
    """Drops, with a warning, metadata that would mislead a viewer of the decoded file."""
    metadata = picture.metadata
    exif = tags.without_prefix(metadata.exif or b"")
    directory = tags.parse(exif)
    if exif and directory is None:
        picture, exif = picture.with_warning("its EXIF is unreadable and was dropped"), b""
    icc = metadata.icc
    if icc and not profiles.fits(icc, picture.colours):
        picture, icc = picture.with_warning("its colour profile is for other channels and was dropped"), None
    dpi = metadata.dpi or (directory.resolution().dpi if directory else None)
    return picture.with_metadata(
        icc=icc or None, exif=exif or None, xmp=metadata.xmp or None, iptc=metadata.iptc or None, dpi=dpi
    )


def _within_limit(picture: Picture) -> Picture:
    """The profile, EXIF and XMP must fit the limit. The other parts are kept while there is room."""
    metadata = picture.metadata
    used_bytes = sum(len(part or b"") for part in (metadata.icc, metadata.exif, metadata.xmp))
    check_metadata_size(used_bytes)
    sizes = {
        part: len(getattr(metadata, part) or b"")
        for part in ("dicom", "stack_tags", "geotiff", "iptc", "extended_xmp")
    }
    sizes["text"] = sum(entry.most_bytes for entry in metadata.text)
    for part, size_bytes in sizes.items():
        are_too_many = part == "text" and len(metadata.text) > MOST_TEXTS
        if are_too_many or used_bytes + size_bytes > MAX_METADATA_BYTES:
            picture = picture.without_part(part)
        else:
            used_bytes += size_bytes
    return picture


def _without_claims(picture: Picture) -> Picture:
    """The XMP says nothing of what is gone."""
    main, extended = picture.metadata.xmp, picture.metadata.extended_xmp
    if not main:
        return picture
    main, names = xmp.without_claims(main)
    if not extended:
        return picture.with_metadata(xmp=xmp.without_extension(main)).without(*names)
    edited, more = xmp.without_claims(extended)
    if more:
        main = main.replace(xmp.extension_id(main, extended), xmp.extension_id(None, edited))
    return picture.with_metadata(xmp=main, extended_xmp=edited).without(*names, *more)
