"""What a TIFF page's tags say beside the layout of its pixels."""

import re
from dataclasses import replace

from tifffile import PHOTOMETRIC, TiffPage

from vqtool.images import tags
from vqtool.images.picture import Metadata
from vqtool.images.readers import photoshop
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import check_metadata_size
from vqtool.images.readers.tiff.frames import shape_description
from vqtool.images.tags import Directory, Tag, Type

EXTRA = "extra tags"
LEAST_SAMPLE, GREATEST_SAMPLE = (280, 340), (281, 341)
IMAGEJ_LAYOUT = re.compile(r"(?:(?:ImageJ|images|channels|slices|frames|hyperstack|mode|loop)=.*+\n?)*+")
SHAPE_LAYOUT = {"shape", "axes", "truncated"}
TIFFFILE_STAMP = b"tifffile.py\0"


def metadata_of(page: TiffPage, directory: Directory, ledger: Ledger, in_stack: bool) -> Metadata:
    """`in_stack` says that all the pages stay together, so that a description of them still holds."""
    check_metadata_size(sum(page.tags[tag].count for tag in (Tag.ICC, Tag.XMP) if tag in page.tags))
    for tag, found in directory.fields.items():
        ledger.enter(EXTRA, tag, found.value)
    ledger.pass_over(*tags.LAYOUT_TAGS)
    if unread := set(directory.unread) - tags.LAYOUT_TAGS - {Tag.DESCRIPTION}:
        ledger.name(EXTRA, *unread)
    if ledger.take(Tag.SUB_DIRECTORIES):
        ledger.name("further pictures (SubIFDs)")
    for limits, whole_range in ((LEAST_SAMPLE, 0), (GREATEST_SAMPLE, (1 << page.bitspersample) - 1)):
        ledger.pass_over(*(tag for tag in limits if set(directory.integers(tag)) == {whole_range}))
    if captions := photoshop.captions_in(ledger.take(Tag.PHOTOSHOP) or b"", ledger):
        stated = (directory.value(Tag.IPTC) or b"").rstrip(b"\0")  # the tag pads them to whole longs
        if stated != captions.rstrip(b"\0"):
            ledger.enter(EXTRA, Tag.IPTC, captions)
    stack_tags = _stack_tags(page, directory, ledger) if in_stack else None
    return replace(
        directory.resolution(),
        icc=ledger.take(Tag.ICC),
        exif=_exif(page, directory, ledger, bool(stack_tags)),
        xmp=ledger.take(Tag.XMP),
        iptc=ledger.take(Tag.IPTC),
        geotiff=_geotiff(page, directory, ledger),
        stack_tags=stack_tags,
    )


def _exif(page: TiffPage, directory: Directory, ledger: Ledger, keeps_description: bool) -> bytes | None:
    exif = directory.descriptive()
    for tag in exif.fields:
        ledger.take(tag)
    for index, found in enumerate(page.tags.getall(Tag.DESCRIPTION) or ()):
        text = found.value if isinstance(found.value, str) else ""
        # Such a description states this file's layout, and would mislead a reader of the decoded one.
        is_technical = _is_technical(text)
        if is_technical and not index:
            exif.fields.pop(Tag.DESCRIPTION, None)
        if (index or (is_technical and not keeps_description)) and not _is_layout(text):
            ledger.name("technical description, with any scale or settings in it")
    if exif.value(Tag.SOFTWARE) == TIFFFILE_STAMP:
        del exif.fields[Tag.SOFTWARE]
    if directory.integers(Tag.ORIENTATION) not in ((), (1,)):
        exif.fields[Tag.ORIENTATION] = directory.fields[Tag.ORIENTATION]
    return tags.as_exif(exif) if exif.fields or exif.children else None


def _stack_tags(page: TiffPage, directory: Directory, ledger: Ledger) -> bytes | None:
    """Only where a decoded file's pages would hold their samples as this one does."""
    is_plain = (
        page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
        and page.bitspersample in (8, 16)
        and page.shaped[:2] == (1, 1)
        and directory.integers(Tag.ORIENTATION) in ((), (1,))
    )
    if not is_plain or not _is_technical(page.description):
        return None
    if described := shape_description(page.description):
        sides = described["shape"]
        is_row_of_pages = isinstance(sides, list) and len(sides) <= len(page.shape) + 1
        if described.get("truncated") or (is_row_of_pages and len(described) == 1):
            return None
    ledger.pass_over(*set(tags.STACK_TAGS) - {Tag.DESCRIPTION})
    fields = {tag: directory.fields[tag] for tag in tags.STACK_TAGS if tag in directory.fields}
    return tags.as_exif(Directory(directory.order, fields))


def _is_technical(description: str) -> bool:
    return (
        description.startswith("ImageJ=")
        or description.endswith("OME>")
        or bool(shape_description(description))
    )


def _is_layout(description: str) -> bool:
    described = shape_description(description)
    return described.keys() <= SHAPE_LAYOUT if described else bool(IMAGEJ_LAYOUT.fullmatch(description))


def _geotiff(page: TiffPage, directory: Directory, ledger: Ledger) -> bytes | None:
    wanted = tags.GEOTIFF_TAGS
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and page.bitspersample >= 8:
        wanted += tags.GDAL_TAGS  # they speak of the stored values, which other kinds do not keep
    placing = Directory(directory.order, {tag: directory.fields[tag] for tag in wanted if ledger.take(tag)})
    if not placing.fields:
        return None
    placing.put(Tag.WIDTH, Type.LONG, page.imagewidth)
    placing.put(Tag.HEIGHT, Type.LONG, page.imagelength)
    return tags.as_exif(placing)
