"""A layer's body. Where alpha is coded, a section of it comes before the colour. Needs no numpy."""

from typing import NamedTuple

from vqtool.entropy.fields import Cursor, counted, varint
from vqtool.formats.header import MAX_SCALE, Header


class AlphaSection(NamedTuple):
    """The exact coder's stream for alpha at 1/2^scale of each side."""

    scale: int
    stream: bytes


class Body(NamedTuple):
    colour: bytes
    alpha: AlphaSection | None = None


def pack_body(header: Header, body: Body) -> bytes:
    if not header.codes_alpha:
        return body.colour
    section = varint(body.alpha.scale) + body.alpha.stream if body.alpha else b""
    return counted(section) + body.colour


def read_body(header: Header, layer: bytes) -> Body:
    if not header.codes_alpha:
        return Body(layer)
    cursor = Cursor(layer, "a layer's alpha")
    section = Cursor(cursor.counted(), cursor.subject)
    alpha = AlphaSection(section.within(0, MAX_SCALE, "scale"), section.rest()) if section.remaining else None
    return Body(cursor.rest(), alpha)
