"""What a JPEG's application segments and comments say."""

import re
import struct
from collections.abc import Sequence

from vqtool.images import tags, xmp
from vqtool.images.picture import Metadata, Text
from vqtool.images.readers import photoshop
from vqtool.images.readers.jpeg.markers import APP0, COMMENT, Segment
from vqtool.images.readers.ledger import NOT_PADDING, Ledger

EXTRA = "extra segments"
# A segment's label is its marker and the name that it starts with.
JFIF, EXIF, ICC, RESOURCES = b"APP0 JFIF", b"APP1 Exif", b"APP2 ICC_PROFILE", b"APP13 Photoshop 3.0"
XMP, EXTENDED_XMP = (b"APP1 " + prefix[:-1] for prefix in (xmp.PREFIX, xmp.EXTENDED_PREFIX))
PICTURE_INDEX = b"APP2 MPF"
ADOBE, ADOBE_BYTES = b"APP14 Adobe", 6
"""It says how the colours are coded."""
NAME = re.compile(rb"[A-Za-z][ -~]{2,39}(?=\0)")
DENSITY = struct.Struct(">2xBHHBB")
"""JFIF's unit, its pixels across and down in that, and the size of its thumbnail."""
PIECE = struct.Struct(">32sII")
"""Of extended XMP: the packet's id, its size, and where this piece belongs in it."""


def metadata_of(segments: Sequence[Segment], ledger: Ledger) -> Metadata:
    for segment in segments:
        if segment.marker == COMMENT:
            ledger.enter(EXTRA, COMMENT, segment.body)
        elif segment.marker >= APP0 and any(segment.body):  # zeros only reserve room
            label, name = b"APP%d" % (segment.marker - APP0), NAME.match(segment.body)
            body = segment.body[name.end() + 1 :] if name else segment.body
            ledger.enter(EXTRA, label + b" " + name[0] if name else label, body)
    if any(NOT_PADDING.search(body, ADOBE_BYTES) for body in ledger.take_all(ADOBE)):
        ledger.name(EXTRA, ADOBE)
    if ledger.take_all(PICTURE_INDEX):
        ledger.name("further pictures")
    packet = ledger.take(XMP)
    metadata = Metadata(
        icc=_profile(ledger),
        exif=_exif(ledger),
        xmp=packet,
        text=tuple(map(Text.comment, ledger.take_all(COMMENT))),
        iptc=photoshop.captions_in(b"".join(ledger.take_all(RESOURCES)), ledger),
        extended_xmp=_extended_xmp(packet, ledger),
    )
    jfif = (ledger.take(JFIF) or b"").ljust(DENSITY.size, b"\0")
    unit, across, down, *thumbnail = DENSITY.unpack_from(jfif)
    if all(thumbnail):
        ledger.name("JFIF thumbnail")
    elif NOT_PADDING.search(jfif, DENSITY.size + len(b"AMPF")):  # Apple's mark for further pictures
        ledger.name(EXTRA, JFIF)
    return metadata.with_resolution(across, down, {1: 1, 2: 2.54}.get(unit))


def _profile(ledger: Ledger) -> bytes:
    """Each piece starts with its number and the count of pieces."""
    pieces: dict[bytes, bytes] = {}
    for piece in ledger.take_all(ICC):
        if pieces.setdefault(piece[:1], piece[2:]) != piece[2:]:
            ledger.name(EXTRA, ICC)
    return b"".join(pieces[number] for number in sorted(pieces))


def _exif(ledger: Ledger) -> bytes:
    """A segment goes on from the one before, unless it starts a structure of its own."""
    structures: list[list[bytes]] = []
    for body in ledger.take_all(EXIF):
        if not structures or tags.parse(body[1:]):
            structures.append([])
        structures[-1].append(body[1:])
    for pieces in structures:
        ledger.enter(EXTRA, EXIF, b"".join(pieces))
    return ledger.take(EXIF) or b""


def _extended_xmp(packet: bytes | None, ledger: Ledger) -> bytes | None:
    """Only if its pieces are all there, and are those that the main packet asks for."""
    pieces = set(ledger.take_all(EXTENDED_XMP))
    if not pieces:
        return None
    ordered = sorted(pieces)  # by id, and then by place
    whole, place = b"".join(piece[PIECE.size :] for piece in ordered), 0
    stated = found[1] if (found := xmp.EXTENSION_ID.search(packet or b"")) else ordered[0][:32]
    for piece in ordered:
        if not piece.startswith(PIECE.pack(stated, len(whole), place)):
            ledger.name("extended XMP")
            return None
        place += len(piece) - PIECE.size
    return whole
