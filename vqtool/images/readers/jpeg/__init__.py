"""JPEG. The markers are read here and libjpeg decodes the pixels. Of an MPO, this is the main picture."""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vqtool.images import colour
from vqtool.images.picture import IPTC, Metadata, Picture, plausible_dpi
from vqtool.images.readers.jpeg.markers import (
    APP0,
    APP1,
    APP2,
    APP13,
    COMMENT,
    FRAME_MARKERS,
    Segment,
    frame_of,
    segments_of,
)
from vqtool.images.readers.jpeg.scans import decode_whole
from vqtool.images.readers.request import Request, corrupt
from vqtool.images.tags import EXIF_PREFIX

UNKEPT = {
    IPTC: (APP13, re.compile(rb"\x1c\x02[\x01-\xca]")),  # the start of any field but the version
    "comments": (COMMENT, re.compile(rb"[!-~]")),
    "extended XMP": (APP1, re.compile(rb"^http://ns\.adobe\.com/xmp/extension/")),
    "further pictures": (APP2, re.compile(rb"^MPF\0")),
}


def read(data: bytes, request: Request) -> Picture:
    request.choose_frame(1)
    segments: list[Segment] = []
    frame = None
    for segment in segments_of(data):
        segments.append(segment)
        if frame is None and segment.marker in FRAME_MARKERS:
            frame = frame_of(segment)
            request.check_size(frame.width, frame.height)
    if frame is None:
        raise corrupt("JPEG", "it has no frame header")
    samples, warnings = decode_whole(data, frame, segments)
    stated_peak = None if frame.bits in (8, 16) else (1 << frame.bits) - 1
    if len(frame.sampling) == 4:
        # Adobe stores inks inverted, and so does everyone who followed.
        inks = np.subtract((1 << frame.bits) - 1, samples, out=samples)
        picture = colour.from_cmyk(inks, _metadata(segments), stated_peak)
    else:
        picture = Picture(samples, stated_peak, _metadata(segments))
    return replace(picture, warnings=picture.warnings + warnings, unkept=tuple(_unkept(segments)))


def _metadata(segments: Sequence[Segment]) -> Metadata:
    def bodies(marker: int, prefix: bytes) -> list[bytes]:
        return [s.body[len(prefix) :] for s in segments if s.marker == marker and s.body.startswith(prefix)]

    # Each piece of a profile starts with its number and the count of pieces.
    icc = b"".join(piece[2:] for piece in sorted(bodies(APP2, b"ICC_PROFILE\0")))
    exif = b"".join(bodies(APP1, EXIF_PREFIX))
    xmp = next(iter(bodies(APP1, b"http://ns.adobe.com/xap/1.0/\0")), None)
    return Metadata(icc, exif, xmp, next(map(_jfif_dpi, bodies(APP0, b"JFIF\0")), None))


def _unkept(segments: Sequence[Segment]) -> Iterator[str]:
    for name, (marker, pattern) in UNKEPT.items():
        if any(segment.marker == marker and pattern.search(segment.body) for segment in segments):
            yield name


def _jfif_dpi(body: bytes) -> tuple[float, float] | None:
    unit, across, down = struct.unpack(">2xBHH", body[:7].ljust(7, b"\0"))
    scale = {1: 1, 2: 2.54}.get(unit, 0)
    return plausible_dpi(across * scale, down * scale)
