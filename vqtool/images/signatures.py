"""Tells what a file is from its first bytes, so that what cannot be read is refused by name."""

import re
from contextlib import suppress

from vqtool.errors import ImageError
from vqtool.formats import magic

HEAD_BYTES = 1024

READABLE = (
    # It comes first because its preamble may be a TIFF header. Old files start with a tag of group 2 or 8.
    ("DICOM", rb".{128}DICM|(\x02\0|\x08\0)[\0-\x18]\0([A-Z]{2}|.\0\0\0)|\0\x08\0[\0-\x18][A-Z]{2}"),
    ("PNG", rb"\x89PNG\r\n\x1a\n"),
    ("JPEG", rb"\xff\xd8\xff"),
    ("PNM", rb"P[1-7][\s#]"),
    ("TIFF", rb"II[*+]\0(?!.{4}CR\x02)|MM\0[*+]"),
    ("BMP", rb"BM.{12}[\x0c-\x7c]\0\0\0"),
    ("GIF", rb"GIF8[79]a"),
    ("WebP", rb"RIFF....WEBP"),
    ("AVIF", rb"....ftyp(....){0,8}avi[fs]"),
    ("HEIC", rb"....ftyp(hei[cxms]|hev[cxms]|mif1|msf1)"),
    ("JPEG 2000", rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  \r\n\x87\n"),
    ("NPY", rb"\x93NUMPY"),
)

FOREIGN = (
    ("a camera raw file", rb"II\*\0....CR\x02|IIR[OS]|IIU\0|FUJIFILMCCD-RAW|....ftypcrx "),
    ("a video", rb"....ftyp|\x1a\x45\xdf\xa3|RIFF....AVI "),
    ("a PDF document", rb"%PDF-"),
    ("an EPS (PostScript) document", rb"%!|\xc5\xd0\xd3\xc6"),
    ("an SVG drawing", rb"(\xef\xbb\xbf)?\s*(<[?!].*)?<(svg|!DOCTYPE svg)"),
    ("a JPEG XL image", rb"\xff\x0a|\0\0\0\x0cJXL "),
    ("a floating-point image (PFM)", rb"P[Ff]\s"),
    ("a floating-point image (OpenEXR)", rb"\x76\x2f\x31\x01"),
    ("a floating-point image (Radiance HDR)", rb"#\?(RADIANCE|RGBE)"),
    ("a FITS image", rb"SIMPLE  ="),
    ("a Photoshop document", rb"8BPS"),
    ("a QOI image", rb"qoif"),
    ("a Windows icon", rb"\0\0\x01\0[^\0]\0"),
)

OTHER = (
    ("the file is empty", rb"\Z"),
    ("this is a vqtool picture (.vqz), not an ordinary image; decode it first", magic.VQZ),
    ("this is a vqtool codebook (.vqb), not an image; give it with -c", magic.VQB),
    ("corrupt PNG: its signature is damaged", rb".PNG|\x89.NG|\x89P.G|\x89PN"),
)


def identify(head: bytes) -> str:
    """The name of the readable format that starts with `head`, a file's first `HEAD_BYTES` or more."""
    if readable := _first_match(READABLE, head):
        return readable
    if foreign := _first_match(FOREIGN, head):
        raise _refusal(foreign)
    names = ", ".join(name for name, _ in READABLE)
    raise ImageError(_first_match(OTHER, head) or f"not an image that vqtool reads ({names})")


def format_of(head: bytes) -> str | None:
    """The same in lower case, or None for any other file."""
    with suppress(ImageError):
        return identify(head).lower()
    return None


def _first_match(signatures: tuple[tuple[str, bytes], ...], head: bytes) -> str | None:
    return next((name for name, start in signatures if re.match(start, head[:HEAD_BYTES], re.DOTALL)), None)


def _refusal(kind: str) -> ImageError:
    return ImageError(f"this is {kind}, which vqtool does not read; convert it to PNG or TIFF first")
