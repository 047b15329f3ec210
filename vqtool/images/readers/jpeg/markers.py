"""A JPEG file as its segments, and what the headers of its frame and scans say."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from vqtool.errors import ImageError

END, SCAN, LINE_COUNT, RESTART_INTERVAL = 0xD9, 0xDA, 0xDC, 0xDD
APP0, COMMENT = 0xE0, 0xFE
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
PROGRESSIVE, LOSSLESS = 2, 3
"""The low two bits of a frame's marker."""
HIERARCHICAL, ARITHMETIC = 4, 8
"""Flags in a frame's marker."""

# Not a stuffed zero, a restart, a second start of image or a fill byte.
SEGMENT_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
# Not a stuffed zero, a restart or a fill byte.
SCAN_END = re.compile(rb"\xff[\x01-\xcf\xd8-\xfe]")


@dataclass(frozen=True)
class Segment:
    marker: int
    body: bytes
    coded: slice
    """Where a scan's entropy-coded data lies in the file. For any other segment it is empty, at its end."""
    start: int
    """Where its marker lies."""


@dataclass(frozen=True)
class Frame:
    marker: int
    bits: int
    height: int
    width: int
    sampling: dict[int, tuple[int, int]]
    """Each component's factors across and down, by its id."""


def segments_of(data: bytes) -> Iterator[Segment]:
    """Up to and with the end marker, or as far as the segments are whole."""
    position = 2
    while found := SEGMENT_MARKER.search(data, position):
        marker, start = found[0][1], found.end()
        end = position = start if marker == END else start + max(2, int.from_bytes(data[start : start + 2]))
        if end > len(data):
            return
        if marker == SCAN:
            position = following.start() if (following := SCAN_END.search(data, end)) else len(data)
        yield Segment(marker, data[start + 2 : end], slice(end, position), found.start())
        if marker == END:
            return


def frame_of(segment: Segment) -> Frame:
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


def scan_components(scan: Segment) -> list[int]:
    names: list[int] = []
    for name in scan.body[1 : 1 + 2 * scan.body[0] : 2]:
        names.append(max(names) + 1 if name in names else name)
    return names
