"""JPEG. The markers are read here and libjpeg decodes the pixels. Of an MPO, this is the main picture.

libjpeg makes up whatever a scan lacks, and neither Pillow nor imagecodecs passes its warning on. So a
file must show that it is whole: it has an end marker, every scan, every restart interval, and pixels
that stay the same when other bytes follow each scan's data.
"""

import math
import random
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import imagecodecs
import numpy as np

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.picture import IPTC, Metadata, Picture, Samples, plausible_dpi
from vqtool.images.readers.request import Request, corrupt, cut_short
from vqtool.images.tags import EXIF_PREFIX

END, SCAN, RESTART_INTERVAL = 0xD9, 0xDA, 0xDD
APP0, APP1, APP2, APP13, COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xFE
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
PROGRESSIVE, LOSSLESS = 2, 3
"""The low two bits of a frame's marker."""
HIERARCHICAL, ARITHMETIC = 4, 8
"""Flags in a frame's marker."""

# Not a stuffed zero, a restart, a second start of image or a fill byte.
SEGMENT_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
RESTART_MARKER = re.compile(rb"\xff[\xd0-\xd7]")
OTHER_BYTES = random.Random(0).randbytes(64).replace(b"\xff", b"\xfe")
# An arithmetic coder leaves off its last bytes when they are zero, so a sound scan reads a few more: up to
# the first number as a rule, and the second where the picture ends in a flat area.
USUAL_ZEROS, MOST_ZEROS = 3, 16
UNKEPT = {
    IPTC: (APP13, re.compile(rb"\x1c\x02[\x01-\xca]")),  # the start of any field but the version
    "comments": (COMMENT, re.compile(rb"[!-~]")),
    "extended XMP": (APP1, re.compile(rb"^http://ns\.adobe\.com/xmp/extension/")),
    "further pictures": (APP2, re.compile(rb"^MPF\0")),
}


@dataclass(frozen=True)
class Segment:
    marker: int
    body: bytes
    coded: slice
    """Where a scan's entropy-coded data lies in the file."""


@dataclass(frozen=True)
class Frame:
    marker: int
    bits: int
    height: int
    width: int
    sampling: dict[int, tuple[int, int]]
    """Each component's factors across and down, by its id."""


def read(data: bytes, request: Request) -> Picture:
    request.choose_frame(1)
    segments: list[Segment] = []
    frame = None
    for segment in _segments(data):
        segments.append(segment)
        if frame is None and segment.marker in FRAME_MARKERS:
            frame = _frame(segment)
            request.check_size(frame.width, frame.height)
    if frame is None:
        raise corrupt("JPEG", "it has no frame header")
    _check_scans(frame, segments)
    _check_restarts(data, frame, segments)
    samples, warnings = _decode_whole(data, frame, segments)
    stated_peak = None if frame.bits in (8, 16) else (1 << frame.bits) - 1
    if len(frame.sampling) == 4:
        # Adobe stores inks inverted, and so does everyone who followed.
        inks = np.subtract((1 << frame.bits) - 1, samples, out=samples)
        picture = colour.from_cmyk(inks, _metadata(segments), stated_peak)
    else:
        picture = Picture(samples, stated_peak, _metadata(segments))
    return replace(picture, warnings=picture.warnings + warnings, unkept=tuple(_unkept(segments)))


def _segments(data: bytes) -> Iterator[Segment]:
    found = SEGMENT_MARKER.search(data, 2)
    while found and found[0][1] != END:
        start = found.end()
        end = start + max(2, int.from_bytes(data[start : start + 2]))
        if end > len(data):
            break
        marker, found = found[0][1], SEGMENT_MARKER.search(data, end)
        yield Segment(marker, data[start + 2 : end], slice(end, found.start() if found else len(data)))
    if not found or found[0][1] != END:
        raise cut_short("JPEG", "the file ends before its end marker")


def _frame(segment: Segment) -> Frame:
    bits, height, width, count = struct.unpack_from(">BHHB", segment.body)
    if segment.marker & HIERARCHICAL:
        raise ImageError("this is a hierarchical JPEG, which vqtool does not read")
    if count not in (1, 3, 4):
        raise ImageError(f"this JPEG has {count} components; vqtool reads grey, colour and CMYK")
    components = list(struct.iter_unpack("BBx", segment.body[6 : 6 + 3 * count]))
    # libjpeg tells repeated ids apart by counting on, and so must we.
    sampling: dict[int, tuple[int, int]] = {}
    for name, factors in components:
        sampling[max(sampling) + 1 if name in sampling else name] = divmod(factors, 16)
    return Frame(segment.marker, bits, height, width, sampling)


def _scan_components(scan: Segment) -> list[int]:
    names: list[int] = []
    for name in scan.body[1 : 1 + 2 * scan.body[0] : 2]:
        names.append(max(names) + 1 if name in names else name)
    return names


def _check_scans(frame: Frame, segments: Sequence[Segment]) -> None:
    """Every coefficient of every component must be sent down to its last bit."""
    missing = {(name, coefficient) for name in frame.sampling for coefficient in range(64)}
    for scan in (segment for segment in segments if segment.marker == SCAN):
        first, last, approximation = scan.body[-3:] if frame.marker & 3 == PROGRESSIVE else (0, 63, 0)
        if approximation & 15 == 0:
            missing -= {(name, k) for name in _scan_components(scan) for k in range(first, last + 1)}
    if missing:
        raise cut_short("JPEG", "it lacks its last scans")


def _check_restarts(data: bytes, frame: Frame, segments: Sequence[Segment]) -> None:
    interval = 0
    for segment in segments:
        if segment.marker == RESTART_INTERVAL:
            interval = int.from_bytes(segment.body)
        elif segment.marker == SCAN and interval:
            restarts = len(RESTART_MARKER.findall(data, segment.coded.start, segment.coded.stop))
            if (restarts + 1) * interval < _coding_units(frame, _scan_components(segment)):
                raise cut_short("JPEG", "its data ends before the picture does")


def _coding_units(frame: Frame, components: Sequence[int]) -> int:
    block = 1 if frame.marker & 3 == LOSSLESS else 8
    widest, tallest = (block * max(factors) for factors in zip(*frame.sampling.values(), strict=True))
    across, down = frame.sampling[components[0]] if len(components) == 1 else (1, 1)
    columns: int = math.ceil(frame.width * across / widest)
    rows: int = math.ceil(frame.height * down / tallest)
    return columns * rows


def _decode_whole(data: bytes, frame: Frame, segments: Sequence[Segment]) -> tuple[Samples, tuple[str, ...]]:
    """The samples, and a warning if it cannot be told whether they are all there."""

    def checksum_after(zeros: int) -> int:  # and no more, so that one picture is held at a time
        return zlib.crc32(_decode(_with_other_bytes(data, frame, segments, zeros), frame).data)

    probe = checksum_after(USUAL_ZEROS)
    samples = _decode(data, frame)
    checksum = zlib.crc32(samples.data)
    if probe == checksum:
        return samples, ()
    fault = "truncated or corrupt JPEG: its data ends before the picture does"
    if not frame.marker & ARITHMETIC:
        raise ImageError(fault)
    if checksum_after(MOST_ZEROS) != checksum:
        raise ImageError(f"{fault}; if it ends in a regular pattern and looks whole, run it through jpegtran")
    return samples, ("it may be cut short, which arithmetic coding can hide: look at its last rows",)


def _with_other_bytes(data: bytes, frame: Frame, segments: Sequence[Segment], zeros: int) -> bytes:
    """The file with bytes after its scans' data, which a decoder reads only if a scan falls short."""
    scans, filler = [segment for segment in segments if segment.marker == SCAN], OTHER_BYTES
    if frame.marker & ARITHMETIC:
        # A regular picture's earlier scans may omit any number of zeros, and a cut hits only the last.
        scans, filler = scans[-1:], bytes(zeros) + OTHER_BYTES
    pieces, position = [], 0
    for scan in scans:
        pieces += [data[position : scan.coded.stop].rstrip(b"\xff"), filler]
        position = scan.coded.stop
    return b"".join([*pieces, data[position:]])


def _decode(data: bytes, frame: Frame) -> Samples:
    space = "CMYK" if len(frame.sampling) == 4 else None
    return np.atleast_3d(imagecodecs.jpeg8_decode(data, outcolorspace=space))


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
