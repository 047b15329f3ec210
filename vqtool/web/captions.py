"""What a picture's metadata tells a visitor: a caption, and perhaps where it was taken."""

import re

from vqtool.images import tags
from vqtool.images.picture import Metadata
from vqtool.images.tags import Tag

KEYWORDS = (b"Title", b"Description")
"""A comment is most often an encoder's name."""
LONGEST_CAPTION = 300
GPS_COORDINATES = (2, 4, 20, 22)
"""The tags of the camera's latitude and longitude, and of the subject's."""
XMP_COORDINATE = re.compile(rb"GPS(Dest)?(Latitude|Longt?itude)", re.IGNORECASE)
"""As EXIF's namespace names them, and as drones do."""


def caption(metadata: Metadata) -> str:
    """One line, or nothing."""
    texts = [
        text.content.decode("utf-8" if text.utf8 else "latin-1", "replace")
        for keyword in KEYWORDS
        for text in metadata.text
        if text.keyword == keyword
    ]
    if exif := tags.parse(metadata.exif or b""):
        texts.append((exif.value(Tag.DESCRIPTION) or b"").decode(errors="replace"))
    lines = (" ".join(text[: 4 * LONGEST_CAPTION].replace("\0", " ").split()) for text in texts)
    line = next(filter(None, lines), "")
    return line if len(line) <= LONGEST_CAPTION else line[: LONGEST_CAPTION - 1] + "…"


def has_position(metadata: Metadata) -> bool:
    """A camera with no fix writes a GPS directory too, with no coordinates or with zeros."""
    exif = tags.parse(metadata.exif or b"")
    gps = exif and exif.children.get(Tag.GPS)
    if gps and any(any(gps.ratios(tag)) for tag in GPS_COORDINATES):
        return True
    packets = (metadata.xmp, metadata.extended_xmp, *(text.content for text in metadata.text))
    return any(XMP_COORDINATE.search(packet) for packet in packets if packet)
