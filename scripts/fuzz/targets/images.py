"""An image file through the parsers that are vqtool's own: PNM, PNG, JPEG's segments, BMP, EXIF and XMP,
and what it adds to those of DICOM and NPY.

A PNG's pieces are its chunks, each a type and a body, with the pixel data not yet deflated. EXIF is put into
a sound PNG. Any other file is one piece.
"""

import io
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pydicom
from PIL import Image, ImageCms
from pydicom.uid import UID, RLELossless

from scripts.fuzz.cases import MAX_PIXELS, Dials, Seed, check, scene
from vqtool.errors import ImageError
from vqtool.images import png_chunks, signatures, tags
from vqtool.images.picture import Meaning, Metadata, Picture, Samples, Text
from vqtool.images.read import read_picture
from vqtool.images.sample_types import least_peak
from vqtool.images.write import write_picture

WHOLE, CHUNKS, EXIF = range(3)
OWN_PARSERS = ("PNG", "JPEG", "PNM", "BMP", "DICOM", "NPY")
FORMATS = (None, "png", "tiff", "jpeg", "dicom")
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><a tiff:Orientation="6" hdrgm:b="1"/></rdf:RDF>'
GREY_HEADER = b"IHDR" + png_chunks.HEADER.pack(3, 2, 8, 0, 0, 0, 0)


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    kind, output = dials.pick((WHOLE, CHUNKS, EXIF)), dials.pick(FORMATS)
    if kind == EXIF:
        tags.parse(pieces[0])  # by itself too, since a reader turns any exception into a refusal
        pieces = [GREY_HEADER, b"eXIf" + pieces[0], b"IDAT" + bytes(8), b"IEND"]
    data = pieces[0] if kind == WHOLE else sealed(pieces)
    if signatures.identify(data) not in OWN_PARSERS:
        raise ImageError("another project parses this format")
    frame, grey = dials.pick((None, 0, 1)), dials.pick((False, True))
    picture = read_picture(data, frame=frame, grey=grey, max_pixels=MAX_PIXELS)
    check(least_peak(picture.samples) <= picture.peak, "no sample is past the peak")
    if output:
        write_picture(picture, output)


def sealed(chunks: Sequence[bytes]) -> bytes:
    parts = [png_chunks.SIGNATURE]
    for chunk in chunks:
        kind, body = chunk[:4], chunk[4:]
        parts += png_chunks.framed(kind, zlib.compress(body, 1) if kind == b"IDAT" else body)
    return b"".join(parts)


def _chunks_of(data: bytes) -> Iterator[bytes]:
    position = len(png_chunks.SIGNATURE)
    while position < len(data):
        end = position + 8 + int.from_bytes(data[position : position + 4])
        kind, body = data[position + 4 : position + 8], data[position + 8 : end]
        yield kind + (zlib.decompress(body) if kind == b"IDAT" else body)
        position = end + 4


def metadata() -> Metadata:
    """Some of every kind."""
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    undated = profile[:24] + bytes(12) + profile[36:]
    return Metadata(
        *(undated, _exif("<"), XMP, (300, 150), ((b"gAMA", (45455).to_bytes(4)),)),
        text=(Text.comment(b"note"), Text(b"Title", b"note", True, b"en", b"Title")),
        iptc=b"\x1c\x02\x78\0\x03Sea",
        extended_xmp=XMP,
        png_chunks=((b"sBIT", b"\5\6\5"), (b"cLLI", bytes(8))),
        geotiff=_exif(">"),
        aspect=(2, 1),
        meaning=Meaning.PEAK_IS_WHITE,
    )


def _exif(order: str) -> bytes:
    exif = Image.Exif()
    exif.endian = order
    exif.update({271: "Maker", 274: 6, 282: 72.0, 283: 72.0, 296: 2})
    exif.update(
        {34665: {36867: "2020:01:02 03:04:05", 40962: 6, 40963: 4}, 34853: {1: "N", 2: (51.0, 30.0, 0.5)}}
    )
    return exif.tobytes().removeprefix(tags.EXIF_PREFIX)


def _saved(mode: str, format: str, **options: Any) -> bytes:
    file = io.BytesIO()
    Image.fromarray(scene(10, 18, 3)).convert(mode).save(file, format, **options)
    return file.getvalue()


def dicom_file(samples: Samples, is_ycbcr: bool = False) -> bytes:
    """With the same UIDs on every run."""
    data = write_picture(Picture(samples, metadata=Metadata(is_ycbcr=is_ycbcr)), "dicom")
    tags = pydicom.dcmread(io.BytesIO(data))
    tags.StudyInstanceUID = tags.SeriesInstanceUID = tags.SOPInstanceUID = UID("1.2.3")
    tags.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


def _run_length_dicom() -> bytes:
    tags = pydicom.dcmread(io.BytesIO(dicom_file(scene(4, 6, 1, 4095))))
    tags.compress(RLELossless, generate_instance_uid=False)
    tags.save_as(file := io.BytesIO())
    return file.getvalue()


def _whole_files() -> Iterator[bytes]:
    signed = scene(3, 5, 1, 4095).astype(np.int16) - 2048
    yield from (dicom_file(signed), _run_length_dicom(), write_picture(Picture(signed), "npy"))
    yield from (b"P1 3 1 0 1 0", b"P2\n# note\n2 1 300 0 299\n", b"P3 1 1 7 1 2 3", b"P4 9 1 \xa5\x80")
    for format, channels, peak in (("pgm", 1, 4095), ("ppm", 3, 255), ("pam", 2, 255), ("bmp", 4, 255)):
        yield write_picture(Picture(scene(2, 3, channels, peak), stated_peak=peak), format)
    yield write_picture(Picture(scene(4, 6, 3), metadata=metadata()), "jpeg")
    yield from (_saved(mode, "BMP") for mode in ("1", "P"))
    yield from (_saved(mode, "JPEG", optimize=True) for mode in ("L", "CMYK"))
    yield _saved("RGB", "JPEG", progressive=True)
    yield _saved("RGB", "JPEG", optimize=True, restart_marker_blocks=1)


def _png_files() -> Iterator[bytes]:
    yield write_picture(Picture(scene(4, 6, 3), metadata=metadata()), "png")
    yield write_picture(Picture(scene(3, 2, 2, 65535)), "png")
    yield _saved("1", "PNG")
    yield _saved("P", "PNG", transparency=0, bits=4)


def seeds() -> Iterator[Seed]:
    for number, data in enumerate(_whole_files()):
        yield (WHOLE, number % 2), [data]
    for data in _png_files():
        yield (CHUNKS, 1), list(_chunks_of(data))
    animation = _saved("L", "PNG", save_all=True, append_images=[Image.new("L", (18, 10))])
    yield (CHUNKS, 0, 2), list(_chunks_of(animation))
    text = b"tEXtRaw profile type exif\0\nexif\n9\n" + _exif(">").hex().encode()
    yield (
        (CHUNKS,),
        [GREY_HEADER, text, b"zTXtnote\0\0" + zlib.compress(b"text"), b"IDAT" + bytes(8), b"IEND"],
    )
    for number in range(len(FORMATS)):
        yield (EXIF, number), [_exif("<>"[number % 2])]
