"""Edits of XMP, made in its text so that all the rest stays byte for byte."""

import re

PREFIX, EXTENDED_PREFIX = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
"""What JPEG puts before a packet, and before each piece of a second one."""

# What files say of a second picture or a clip that follows the first. Neither is ever kept. Each row has a
# namespace, its customary prefix, and how the names of the properties start.
CLAIMS = {
    "XMP about an attached clip": (
        (rb"ns\.google\.com/photos/1\.0/camera", b"GCamera", rb"(?:MicroVideo|MotionPhoto)"),
    ),
    "XMP about a gain map": (
        (rb"ns\.adobe\.com/hdr-gain-map/1\.0", b"hdrgm", b""),
        (rb"ns\.apple\.com/HDRGainMap/1\.0", b"HDRGainMap", b""),
    ),
    "XMP list of attachments": (
        (rb"ns\.google\.com/photos/(?:dd/)?1\.0/container", b"Container", b""),
        (rb"ns\.google\.com/photos/(?:dd/)?1\.0/(?:container/)?item", b"Item", b""),
    ),
}
EXTENSION = (rb"ns\.adobe\.com/xmp/note", b"xmpNote", b"HasExtendedXMP")
EXTENSION_ID = re.compile(rb"""HasExtendedXMP\s*+(?:=\s*+["']|>)\s*+([0-9A-Fa-f]{32})""")
VALUE = rb"""\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')"""
RDF_START, RDF_END = re.compile(rb"<rdf:RDF\b[^<>]*+>"), b"</rdf:RDF>"
DECLARATION = re.compile(rb"xmlns:([\w.-]{1,64})\s*=")


def without_claims(xmp: bytes) -> tuple[bytes, list[str]]:
    """The XMP without what it says of attachments, and the names of what went."""
    names = []
    for name, rows in CLAIMS.items():
        before = xmp
        for row in rows:
            xmp = _without(xmp, *row)
        if xmp != before:
            names.append(name)
    return xmp, names


def without_extension(xmp: bytes) -> bytes:
    """The XMP without its pointer to extended XMP."""
    return _without(xmp, *EXTENSION)


def extension_id(xmp: bytes | None, extended: bytes) -> bytes:
    """The 32 digits that tie JPEG's extended XMP to the main packet: those stated there, or else its MD5."""
    from hashlib import md5

    stated = EXTENSION_ID.search(xmp or b"")
    return stated[1] if stated else md5(extended, usedforsecurity=False).hexdigest().upper().encode()


def merged(xmp: bytes, extended: bytes) -> bytes | None:
    """One packet of both, for formats that need no split. None unless both are laid out as usual."""
    start, end = RDF_START.search(extended), extended.rfind(RDF_END)
    if not start or end < start.end() or RDF_END not in xmp:
        return None
    if set(DECLARATION.findall(extended, 0, start.end())) - {b"x", b"rdf"}:
        return None
    before, _, after = without_extension(xmp).rpartition(RDF_END)
    return before + extended[start.end() : end] + RDF_END + after


def _without(xmp: bytes, namespace: bytes, customary: bytes, start: bytes) -> bytes:
    declared = re.search(rb"""\sxmlns:([\w.-]{1,64})\s*=\s*["']https?://%s/?["']""" % namespace, xmp)
    if not declared and b"xmlns:%s" % customary in xmp:
        return xmp  # the prefix stands for something else here
    prefix = declared[1] if declared else customary
    name = re.escape(prefix) + b":" + start + rb"[\w.-]*+"
    edited = re.sub(rb"\s" + name + VALUE, b"", _without_elements(xmp, name))
    if declared and not re.search(rb"[\s<]%s:" % re.escape(prefix), edited):
        return edited.replace(declared[0], b"")
    return edited


def _without_elements(xmp: bytes, name: bytes) -> bytes:
    opening, kept, position = re.compile(rb"<(%s)[^<>]*+>" % name), [], 0
    while found := opening.search(xmp, position):
        closing = found[0] if found[0].endswith(b"/>") else b"</%s>" % found[1]
        end = xmp.find(closing, found.start())
        if end < 0:
            break
        kept.append(xmp[position : found.start()])
        position = end + len(closing)
    return b"".join([*kept, xmp[position:]])
