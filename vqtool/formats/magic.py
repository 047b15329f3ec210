"""Tells what a file is from its first bytes, so that an error can say so."""

from typing import Literal

from vqtool.errors import FormatError

VQZ = b"VQZ"
VQB = b"VQB"
MAGIC_BYTES = 3
STACK = VQZ + bytes([2, 2])
"""Format version 2, and the number of this content."""

Kind = Literal["vqz", "vqb"]

_OWN: dict[bytes, Kind] = {VQZ: "vqz", VQB: "vqb"}
_KNOWN = {
    VQZ: "a .vqz picture",
    VQB: "a .vqb codebook",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"GIF8": "a GIF image",
    b"II*\0": "a TIFF image",
    b"MM\0*": "a TIFF image",
    b"P5\n": "a PGM image",
    b"P6\n": "a PPM image",
}


def kind_of(data: bytes) -> Kind | None:
    """Which of vqtool's formats these leading bytes begin, if either."""
    return _OWN.get(data[:MAGIC_BYTES])


def wrong_kind(data: bytes, wanted: str) -> FormatError:
    """The error for `data` where `wanted`, such as "a .vqz file", was expected."""
    if not data:
        return FormatError(f"the file is empty, so it is not {wanted}")
    for magic, kind in _KNOWN.items():
        if data.startswith(magic):
            return FormatError(f"this is {kind}, not {wanted}")
    return FormatError(f"this is not {wanted}")


def check_version(subject: str, found: int, known: int) -> None:
    """Refuse a version of a format or scheme that this release cannot read."""
    if found > known:
        raise FormatError(
            f"{subject} version {found} is newer than this release reads ({known}): upgrade vqtool"
        )
    if found < 1:
        raise FormatError(f"there is no {subject} version {found}: the file is damaged")
